"""The errors that are the user's to fix."""

from pathlib import Path


class InputError(ValueError):
    """Bad input or config. The message is one line that names the cause."""


class DamagedStore(InputError):
    """A stored result no longer holds what was written."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(path, cause)
        self.path, self.cause = path, cause

    def __str__(self) -> str:
        return (
            f"{self.path} is damaged ({self.cause}); delete it, and `phasemill run` makes it "
            "again if the waveform files are still there"
        )
