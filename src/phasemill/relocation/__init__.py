"""Differential times from cross-correlation, for hypoDD and GrowClust."""
