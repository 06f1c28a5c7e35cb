"""Whether a stored run still holds."""
