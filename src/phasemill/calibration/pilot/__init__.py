"""The pilot of `phasemill init`: learning a network from a sample of its own recordings."""
