"""Running agents, scoring them and reporting the results."""
