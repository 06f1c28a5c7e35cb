"""The engine: the rules of a task, the leg and its record, masks, regret. No Gymnasium."""
