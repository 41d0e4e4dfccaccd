"""The one error that is the user's to fix."""


class InputError(ValueError):
    """Bad input or config. The message is one line that names the cause."""
