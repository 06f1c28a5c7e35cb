"""index, scout and meta-ppo against Thompson sampling: python benchmarks/learners.py [PART ...]

The part `elsewhere` needs EV_CHARGING_TEST_DATA.
"""

import numpy as np
from common import COUNTRY_TRIPS, main, table
from scores import WRONG_PRIOR, Rows, ratios, real_norway, regrets_s, run

HEADER = [*COUNTRY_TRIPS, "Geometric mean", "Worlds won"]


def _rows(trips: int, worlds: int, *agents: str) -> Rows:
    by_trip = [run(n, ["thompson", *agents], trips=trips, worlds=worlds) for n in COUNTRY_TRIPS]
    for agent, baseline in [*((agent, "thompson") for agent in agents), ("scout", "index")]:
        won = np.mean([regrets_s(r, agent) < regrets_s(r, baseline) for r in by_trip])
        yield [f"{agent} / {baseline}", *ratios(by_trip, agent, baseline), f"{won:.0%}"]


def usual() -> None:
    table(["1,000 trips", *HEADER], _rows(1000, 100, "index", "scout", "meta-ppo"))


def short() -> None:
    table(["100 trips", *HEADER], _rows(100, 100, "index", "scout"))


def long() -> None:
    table(["10,000 trips", *HEADER], _rows(10_000, 50, "index", "scout"))


def elsewhere() -> None:
    agents = ["thompson", "index", "scout", "meta-ppo"]
    places = {
        "A wrong prior": run("Sweden1 wrong", agents, worlds=100, env_options=WRONG_PRIOR),
        "Real Norwegian chargers": run("real", agents, worlds=100, scenario=real_norway()),
    }
    pairs = [*((agent, "thompson") for agent in agents[1:]), ("scout", "index")]
    rows = ([" / ".join(p), *(ratios([r], *p)[0] for r in places.values())] for p in pairs)
    table(["1,000 trips", *places], rows)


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
    main(usual, short, long, elsewhere, remainder)
