"""Read, compute, write: one module per stage."""
