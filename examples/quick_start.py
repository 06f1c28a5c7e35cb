"""Drive from Gothenburg to Stockholm 200 times with Thompson sampling, and watch it learn."""

import gymnasium as gym

from ev_charging_agents import ThompsonSampling

env = gym.make("ev_charging_env:EVCharging-Sweden1-v0", world_seed=0, render_mode="ansi")
agent = ThompsonSampling(env, seed=0)
env.reset(seed=0)

for trip in range(1, 201):
    observation, info = env.reset()
    regret_s = 0.0
    ended = False
    while not ended:
        action = agent.act(observation)
        following, reward, terminated, truncated, info = env.step(action)
        agent.update(observation, action, float(reward), following, terminated, truncated)
        observation = following
        ended = terminated or truncated
        regret_s += info["regret_s"]
    if trip in (1, 10, 200):
        print(f"Trip {trip} lost {regret_s / 60:.0f} minutes against the best route.")
        print(env.render())
