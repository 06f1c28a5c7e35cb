"""Pictures and text of trips: maps, the viewer, itineraries and the palette."""
