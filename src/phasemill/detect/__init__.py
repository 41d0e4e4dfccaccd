"""Station triggers and their association into events."""
