"""index and meta-ppo against Thompson sampling: python benchmarks/learners.py [PART ...]

The part `elsewhere` needs EV_CHARGING_TEST_DATA.
"""

import numpy as np
from common import PAPER_IDS, RESULTS, main, table
from scores import WRONG_PRIOR, overall_ratio, ratio, real_norway, regrets_s, run

from ev_charging_agents.learned import read_weights, write_weights

RIVALS = ["thompson", "index"]


def horizons() -> None:
    rows = []
    for trips, worlds in [(100, 100), (1000, 100), (10_000, 50)]:
        by_id = [run(name, RIVALS, trips=trips, worlds=worlds) for name in PAPER_IDS]
        wins = [regrets_s(results, "index") < regrets_s(results, "thompson") for results in by_id]
        row = [f"{trips:,}", str(worlds)]
        row += [ratio(results, "index", "thompson") for results in by_id]
        row += [overall_ratio(by_id, "index", "thompson"), f"{np.mean(wins):.0%}"]
        rows.append(row)
    table(["Trips", "Worlds", *PAPER_IDS, "Geometric mean", "Worlds won"], rows)


def elsewhere() -> None:
    places = {
        "A wrong prior": run("Sweden1 wrong", RIVALS, worlds=100, env_options=WRONG_PRIOR),
        "Real Norwegian chargers": run("real", RIVALS, worlds=100, scenario=real_norway()),
    }
    rows = [[name, ratio(results, "index", "thompson")] for name, results in places.items()]
    table(["1,000 trips", "index / thompson"], rows)


def meta() -> None:
    """Score it where it trained and elsewhere, and beside the weights that training began with."""
    agents = {"thompson": "thompson", "meta-ppo": "meta-ppo"}
    rows = []
    for name, worlds in {"Sweden1": 100, "Sweden2": 20, "Norway": 20, "Finland": 20}.items():
        rows.append([name, ratio(run(name, agents, worlds=worlds), "meta-ppo", "thompson")])
    table(["1,000 trips", "meta-ppo / thompson"], rows)

    untrained = read_weights("meta-ppo") | {"last": np.zeros(16), "hope": 1.0}
    sharpnesses = {"start": 0.8, "start, never sampling": 1e6}
    for label, sharpness in sharpnesses.items():
        path = RESULTS / f"{sharpness}.json"
        write_weights(path, "meta-ppo", untrained | {"sharpness": sharpness})
        agents[label] = f"meta-ppo(weights={path})"
    results = run("Sweden1", agents, worlds=30)
    rows = [[label, ratio(results, "meta-ppo", label)] for label in sharpnesses]
    table(["Against", "meta-ppo's regret over its"], rows)


def remainder() -> None:
    """Show when in a run, and in which worlds, the regret falls."""
    by_id = [run(name, RIVALS, worlds=100) for name in PAPER_IDS]
    rows = []
    for agent in RIVALS:
        curve_s = np.sum([results.regret_curve(agent)[0] for results in by_id], axis=0)
        by_period = np.diff(curve_s[[99, 299, 999]], prepend=0) / curve_s[-1]
        totals_s = np.sort([regrets_s(results, agent) for results in by_id])
        in_worst_tenth = totals_s[:, -10:].sum() / totals_s.sum()
        rows.append([agent, *(f"{share:.0%}" for share in (*by_period, in_worst_tenth))])
    table(["Share of regret", "Trips 1–100", "101–300", "301–1,000", "Worst tenth of worlds"], rows)


if __name__ == "__main__":
    main(horizons, elsewhere, meta, remainder)
