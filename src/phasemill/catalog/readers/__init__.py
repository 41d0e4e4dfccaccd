"""One module for each format in which events and picks arrive."""
