"""How often a score's interval holds the truth, in simulation on a suite's shipped results."""

import numpy as np
from scipy import stats

from ev_charging_env.results.intervals import paired_ratio


def totals_s(suite, agent):
    scope = suite.scope
    columns = [
        suite.regrets_s[task][agent].sum(axis=1) + scope.added_regret_s(task)
        for task in scope.scored_tasks
    ]
    return np.stack(columns, axis=1)


def share_of_intervals_that_cover(suite, draws):
    """Tasks are redrawn apart, so that the real worlds make a population of very many."""
    ours_s = totals_s(suite, "index")
    theirs_s = totals_s(suite, "thompson")
    truth = stats.gmean(ours_s.mean(axis=0) / theirs_s.mean(axis=0))
    n_worlds, n_tasks = ours_s.shape
    rng = np.random.RandomState(0)
    held = []
    for _ in range(draws):
        drawn = rng.randint(n_worlds, size=ours_s.shape), np.arange(n_tasks)
        score = paired_ratio(ours_s[drawn], theirs_s[drawn])
        held.append(score.low <= truth <= score.high)
    return np.mean(held)
