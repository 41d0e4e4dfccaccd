"""Stations as users name them."""

from __future__ import annotations

from phasemill.core.errors import InputError
from phasemill.core.record import Site

MOST_LISTED = 20


def find_site(sites: list[Site], name: str) -> Site:
    """By NET.STA, or by the station code alone if only one network has it."""
    found = [s for s in sites if str(s) == name] or [s for s in sites if s.station == name]
    if len(found) == 1:
        return found[0]
    choices = [str(site) for site in found or sites]
    listed = ", ".join(choices[:MOST_LISTED]) + (", ..." if len(choices) > MOST_LISTED else "")
    fault = "more than one station" if found else "no station"
    raise InputError(f"{fault} is called {name!r}; choose from {listed}")
