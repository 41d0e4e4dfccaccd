"""QuakeML, one event at a time. ObsPy's reader would hold a large file whole, as objects."""

from __future__ import annotations

import math
import re
from pathlib import Path
from xml.etree.ElementTree import Element

from phasemill.catalog.readers.base import Entry, Row, at, phase_of, polarity_of
from phasemill.textio.markup import elements, number_at, text_at
from phasemill.textio.numbers import checked_point
from phasemill.textio.text import quoted
from phasemill.textio.times import parse_time

OWN_PREFIX = "smi:local/phasemill/"
OWN_NAMESPACE = "urn:phasemill:quakeml:1"

_ESCAPED = re.compile(r"(?:~[0-9A-F]{2})+")


def read_quakeml(path: Path, text: str) -> list[Entry]:
    """Each event by its preferred origin and magnitude, or else its first."""
    entries, public_ids = [], []
    for event, _ in elements(path, text, "quakeml", "event"):
        public_id = event.get("publicID", "")
        if text_at(event, "type") != "not existing":
            with at(path, f"event {quoted(public_id)}"):
                entries.append(_entry(event))
            public_ids.append(public_id)
    short_ids = [_short_id(public_id) for public_id in public_ids]
    distinct = len(set(short_ids)) == len(set(public_ids))
    for entry, event_id in zip(entries, short_ids if distinct else public_ids, strict=True):
        entry.event_id = event_id
    return entries


def _short_id(public_id: str) -> str:
    """The catalogue's own id, from the end of a resource identifier or from its query."""
    if query := re.search(r"[?&;](?:eventid|evid|id)=([^&;]+)", public_id, re.IGNORECASE):
        return query[1]
    last = public_id.rstrip("/").rpartition("/")[2].removeprefix("evid=")
    if not public_id.startswith(OWN_PREFIX):
        return last
    return _ESCAPED.sub(
        lambda m: bytes.fromhex(m[0].replace("~", "")).decode(errors="replace"), last
    )


def _preferred(event: Element, tag: str) -> Element:
    wanted = text_at(event, f"preferred{tag.title()}ID")
    found = event.findall(tag) or [Element(tag)]
    return next((element for element in found if element.get("publicID") == wanted), found[0])


def _entry(event: Element) -> Entry:
    origin = _preferred(event, "origin")
    arrivals = {text_at(arrival, "pickID"): arrival for arrival in origin.iterfind("arrival")}
    picks = [
        _pick(pick, arrivals.get(pick.get("publicID", ""), Element("arrival")))
        for pick in event.iterfind("pick")
    ]
    time = text_at(origin, "time/value")
    return Entry(
        parse_time(time) if time else math.nan,
        *checked_point(number_at(origin, "latitude/value"), number_at(origin, "longitude/value")),
        number_at(origin, "depth/value") / 1000,
        number_at(_preferred(event, "magnitude"), "mag/value"),
        picks=[pick for pick in picks if pick["phase"]],
    )


def _pick(pick: Element, arrival: Element) -> Row:
    stream = next(pick.iterfind("waveformID"), Element("waveformID"))
    name = text_at(arrival, "phase") or text_at(pick, "phaseHint")
    time = parse_time(text_at(pick, "time/value"))
    before, after = (
        number_at(pick, side if text_at(pick, side) else "time/uncertainty")
        for side in ("time/lowerUncertainty", "time/upperUncertainty")
    )
    stated_class = pick.get(f"{{{OWN_NAMESPACE}}}weight")
    return {
        **{
            code: stream.get(f"{code}Code", "").strip()
            for code in ("network", "station", "location", "channel")
        },
        "phase": phase_of(name),
        "phase_name": name,
        "time": time,
        "earliest": time - before,
        "latest": time + after,
        "weight": min(max(int(stated_class), 0), 4) if stated_class else _class_of(arrival),
        "polarity": polarity_of(text_at(pick, "polarity")),
        "rejected": "rejected" if text_at(pick, "evaluationStatus") == "rejected" else "",
    }


def _class_of(arrival: Element) -> int:
    """HYPO71's scale: weights 1, 3/4, 1/2, 1/4 and 0 are classes 0 to 4."""
    weight = number_at(arrival, "timeWeight")
    if math.isnan(weight) or weight >= 1:
        return 0
    return 4 if weight <= 0 else min(round(4 * (1 - weight)), 3)
