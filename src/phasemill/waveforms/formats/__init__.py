"""Readers of waveform files."""
