"""The Gymnasium environments: dynamics, the single and vector envs, wrappers and ids."""
