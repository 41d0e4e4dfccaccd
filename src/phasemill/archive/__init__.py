"""Waveforms and stations in."""
