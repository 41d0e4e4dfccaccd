"""Waveform files in, and the Zarr stores that hold their samples."""
