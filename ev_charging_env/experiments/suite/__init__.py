"""The suite: frozen tasks, one score, and why an agent loses."""
