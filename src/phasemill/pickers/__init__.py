"""Onset pickers behind one interface."""
