"""The default picker: onset measures in several bands, weighed by a small fitted model."""
