"""index and meta-ppo against Thompson sampling: python benchmarks/learners.py [PART ...]

The part `elsewhere` needs EV_CHARGING_TEST_DATA.
"""

import numpy as np
from common import COUNTRY_TRIPS, RESULTS, main, table
from scores import WRONG_PRIOR, ratios, real_norway, regrets_s, run

from ev_charging_agents.learned import read_weights, write_weights

RIVALS = ["thompson", "index"]


def horizons() -> None:
    def row(trips: int, worlds: int) -> list[str]:
        by_trip = [run(name, RIVALS, trips=trips, worlds=worlds) for name in COUNTRY_TRIPS]
        won = np.mean([regrets_s(r, "index") < regrets_s(r, "thompson") for r in by_trip])
        return [f"{trips:,}", str(worlds), *ratios(by_trip, "index", "thompson"), f"{won:.0%}"]

    header = ["Trips", "Worlds", *COUNTRY_TRIPS, "Geometric mean", "Worlds won"]
    table(header, (row(*size) for size in [(100, 100), (1000, 100), (10_000, 50)]))


def elsewhere() -> None:
    places = {
        "A wrong prior": run("Sweden1 wrong", RIVALS, worlds=100, env_options=WRONG_PRIOR),
        "Real Norwegian chargers": run("real", RIVALS, worlds=100, scenario=real_norway()),
    }
    rows = ([name, ratios([r], "index", "thompson")[0]] for name, r in places.items())
    table(["1,000 trips", "index / thompson"], rows)


def meta() -> None:
    """Score it where it trained and elsewhere, and beside the weights that training began with."""
    start = read_weights("meta-ppo") | {"last": np.zeros(16), "hope": 1.0}
    agents = {"thompson": "thompson", "meta-ppo": "meta-ppo"}
    places = {
        name: run(name, agents, worlds=100 if name == "Sweden1" else 20) for name in COUNTRY_TRIPS
    }
    rows = (
        [name, *ratios([results], "meta-ppo", "thompson")[:1]] for name, results in places.items()
    )
    table(["1,000 trips", "meta-ppo / thompson"], rows)
    for label, sharpness in {"start": 0.8, "start, never sampling": 1e6}.items():
        write_weights(
            path := RESULTS / f"{sharpness}.json", "meta-ppo", start | {"sharpness": sharpness}
        )
        agents[label] = f"meta-ppo(weights={path})"
    results = run("Sweden1", agents, worlds=30)
    table(
        ["Against", "meta-ppo's regret over its"],
        ([a, ratios([results], "meta-ppo", a)[0]] for a in [*agents][2:]),
    )


def remainder() -> None:
    """Show when in a run, and in which worlds, the regret falls."""
    by_trip = [run(name, RIVALS, worlds=100) for name in COUNTRY_TRIPS]
    rows = []
    for agent in RIVALS:
        curve_s = sum(results.regret_curve(agent)[0] for results in by_trip)
        totals_s = np.sort([regrets_s(results, agent) for results in by_trip])
        shares = (
            *np.diff([0, *curve_s[[99, 299, 999]]]) / curve_s[-1],
            totals_s[:, -10:].sum() / totals_s.sum(),
        )
        rows.append([agent, *(f"{share:.0%}" for share in shares)])
    table(["Share of regret", "Trips 1–100", "101–300", "301–1,000", "Worst tenth of worlds"], rows)


if __name__ == "__main__":
    main(horizons, elsewhere, meta, remainder)
