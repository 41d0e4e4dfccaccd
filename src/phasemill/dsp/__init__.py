"""Compiled kernels and filters."""
