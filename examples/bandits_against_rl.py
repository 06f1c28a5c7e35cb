"""Score bandits and RL alike: regret while learning, and the final policy's after more trips.

python examples/bandits_against_rl.py [TRIPS]
"""

import sys

from ev_charging_env import compare

if __name__ == "__main__":
    trips = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    results = compare(
        "Toy",
        ["thompson", "q-learning", "maskable-ppo", "dqn"],
        trips=trips,
        train_trips=5 * trips,
        out=f"results/bandits-against-rl-{trips}",
        progress=True,
    )
    print(results, f"The report is {results.folder / 'report.html'}", sep="\n")
