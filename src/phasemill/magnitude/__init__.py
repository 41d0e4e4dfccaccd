"""Amplitudes and local magnitudes."""
