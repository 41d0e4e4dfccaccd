"""Tables and bulletins, in and out."""
