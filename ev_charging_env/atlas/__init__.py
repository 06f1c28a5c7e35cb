"""The world's main roads, towns and outlines, and the US chargers. Each loads on first use."""
