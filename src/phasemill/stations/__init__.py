"""Station metadata in: positions, orientations and responses."""
