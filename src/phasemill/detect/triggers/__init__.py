"""Single-station triggers."""
