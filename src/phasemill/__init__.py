"""Events and graded P and S picks from years of seismic recordings.

The names in `__all__` are the public API. Each is imported when first used, since every job of
the workflow imports this package.
"""

from importlib import import_module

TYPE_CHECKING = False  # importing `typing` would take longer than all of this
if TYPE_CHECKING:
    from phasemill.api import Study, detect_phases, identify_phases, measure, pick, run
    from phasemill.core.errors import InputError
    from phasemill.core.record import Record
    from phasemill.pickers.base import Onset, Picker, Search

__all__ = [
    "InputError",
    "Onset",
    "Picker",
    "Record",
    "Search",
    "Study",
    "detect_phases",
    "identify_phases",
    "measure",
    "pick",
    "run",
]

_HOMES = {"InputError": "core.errors", "Record": "core.record"} | dict.fromkeys(
    ("Onset", "Picker", "Search"), "pickers.base"
)


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'phasemill' has no attribute {name!r}")
    return getattr(import_module(f"phasemill.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
