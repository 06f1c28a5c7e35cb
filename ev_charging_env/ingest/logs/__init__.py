"""Logs of charges and of stops, and the demand files that are fitted to them."""
