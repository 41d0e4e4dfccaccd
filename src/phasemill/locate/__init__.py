"""Travel times, hypocentres and magnitudes."""
