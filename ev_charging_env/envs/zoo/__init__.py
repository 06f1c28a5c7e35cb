"""The PettingZoo faces of a fleet."""
