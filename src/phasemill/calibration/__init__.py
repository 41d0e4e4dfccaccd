"""Learning a network from its own events, and comparing with reference picks."""
