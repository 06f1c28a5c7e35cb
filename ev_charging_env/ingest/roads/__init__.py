"""Road graphs from OpenStreetMap files, osmnx graphs and tables."""
