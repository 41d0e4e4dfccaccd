"""A study's results tree: what exists, what is stale, and running the rest."""
