"""The public side of a trip: roads, stations, legs, route search and scenario files."""
