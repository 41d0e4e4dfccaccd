"""Text, numbers, times and tables as people write them."""
