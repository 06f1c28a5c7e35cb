"""One trip for a person: its stops, its map and its files."""
