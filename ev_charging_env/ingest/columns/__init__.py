"""How a reader finds out what its columns mean: propose, check, and then decide or ask."""
