"""One module for each format in which the catalogue leaves."""
