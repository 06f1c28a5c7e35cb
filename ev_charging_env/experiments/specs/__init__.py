"""From what a user names to an environment, and to each agent's factory and options."""
