"""The two examples that need no data of the user's."""
