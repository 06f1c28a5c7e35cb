"""Charging stations from registers, exports and maps."""
