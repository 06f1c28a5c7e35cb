"""index, scout and meta-ppo against Thompson sampling: python benchmarks/learners.py [PART ...]

The part `elsewhere` needs EV_CHARGING_TEST_DATA.
"""

import numpy as np
from common import COUNTRY_TRIPS, RESULTS, main, table
from scores import WRONG_PRIOR, Rows, ratios, real_norway, regrets_s, run

from ev_charging_agents.learned import read_weights, write_weights

HEADER = [*COUNTRY_TRIPS, "Geometric mean", "Worlds won"]


def _rows(trips: int, worlds: int, *agents: str) -> Rows:
    by_trip = [run(n, ["thompson", *agents], trips=trips, worlds=worlds) for n in COUNTRY_TRIPS]
    for agent, baseline in [*((agent, "thompson") for agent in agents), ("scout", "index")]:
        won = np.mean([regrets_s(r, agent) < regrets_s(r, baseline) for r in by_trip])
        yield [f"{agent} / {baseline}", *ratios(by_trip, agent, baseline), f"{won:.0%}"]


def usual() -> None:
    table(["1,000 trips", *HEADER], _rows(1000, 100, "index", "scout"))


def many() -> None:
    """Rare disastrous worlds blur the small difference between these two."""
    by_trip = [run(name, ["index", "scout"], worlds=1000) for name in COUNTRY_TRIPS]
    won = np.mean([regrets_s(r, "scout") < regrets_s(r, "index") for r in by_trip])
    table(
        ["1,000 worlds", *HEADER],
        [["scout / index", *ratios(by_trip, "scout", "index"), f"{won:.0%}"]],
    )


def short() -> None:
    table(["100 trips", *HEADER], _rows(100, 100, "index", "scout"))


def long() -> None:
    table(["10,000 trips", *HEADER], _rows(10_000, 10, "index", "scout"))


def elsewhere() -> None:
    agents = ["thompson", "index", "scout"]
    places = {
        "A wrong prior": run("Sweden1 wrong", agents, worlds=100, env_options=WRONG_PRIOR),
        "Real Norwegian chargers": run("real", agents, worlds=100, scenario=real_norway()),
    }
    pairs = [*((agent, "thompson") for agent in agents[1:]), ("scout", "index")]
    rows = ([" / ".join(p), *(ratios([r], *p)[0] for r in places.values())] for p in pairs)
    table(["1,000 trips", *places], rows)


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
    agents, rows = ["thompson", "index", "scout"], []
    by_trip = [run(name, agents, worlds=100) for name in COUNTRY_TRIPS]
    for agent in agents:
        curve_s = sum(results.regret_curve(agent)[0] for results in by_trip)
        totals_s = np.sort([regrets_s(results, agent) for results in by_trip])
        shares = (
            *np.diff([0, *curve_s[[99, 299, 999]]]) / curve_s[-1],
            totals_s[:, -10:].sum() / totals_s.sum(),
        )
        rows.append([agent, *(f"{share:.0%}" for share in shares)])
    table(["Share of regret", "Trips 1–100", "101–300", "301–1,000", "Worst tenth of worlds"], rows)


if __name__ == "__main__":
    main(usual, many, short, long, elsewhere, meta, remainder)
