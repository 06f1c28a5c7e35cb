"""What an agent is built from."""
