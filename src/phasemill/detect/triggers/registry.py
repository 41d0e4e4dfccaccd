"""Trigger methods by name."""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from phasemill.detect.triggers.base import TriggerMethod

TRIGGERS = {
    "onset": "OnsetTrigger",
    "stalta": "ClassicStaLta",
    "recursive_stalta": "RecursiveStaLta",
    "earle_shearer": "EarleShearer",
    "tong_kennett": "TongKennett",
}


def trigger_class(name: str) -> type[TriggerMethod]:
    return resolve_name(f"phasemill.detect.triggers.{name}:{TRIGGERS[name]}")
