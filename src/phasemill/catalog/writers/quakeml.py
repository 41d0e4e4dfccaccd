"""QuakeML 1.2, written as text. An element whose value is missing is left out."""

from __future__ import annotations

import itertools
import re
from html import escape

import numpy as np
import pandas as pd
import pyarrow as pa

from phasemill.catalog.batches import Batch
from phasemill.catalog.columns import fill, joined, mapped_text, number_text, time_text, write_lines
from phasemill.catalog.corrections import MANUAL
from phasemill.catalog.readers.quakeml import OWN_NAMESPACE, OWN_PREFIX
from phasemill.catalog.writers.base import Writer, with_ellipses
from phasemill.dsp.wood_anderson import MAGNIFICATION
from phasemill.textio.text import quoted

KM_PER_DEGREE = 111.195
LONGEST_CODE = 8

_HEAD = f"""<?xml version="1.0" encoding="UTF-8"?>
<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" \
xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:pm="{OWN_NAMESPACE}">
<eventParameters publicID="{OWN_PREFIX}catalog">
<comment><text>An amplitude of type AML is ground displacement in metres, zero to peak: that of a \
simulated Wood-Anderson trace, divided by its magnification of {MAGNIFICATION:g}.</text></comment>
"""
_TAIL = "</eventParameters>\n</q:quakeml>\n"
_AUTOMATIC = "<evaluationMode>automatic</evaluationMode>"
# The chance, in per cent, of lying within one standard deviation on a line and in a plane.
_LINE_CONFIDENCE = "<confidenceLevel>68.3</confidenceLevel>"
_PLANE_CONFIDENCE = "<confidenceLevel>39.3</confidenceLevel>"
_NOT_XML = re.compile("[\x00-\x1f\ufffe\uffff]")
_POLARITIES = {"U": "positive", "D": "negative"}


class QuakeML(Writer):
    name = "catalog.xml"

    def start(self) -> None:
        self.file = self.files.enter_context(self.path.open("wb"))
        self.file.write(_HEAD.encode())
        self.short_codes: dict[str, str] = {}

    def finish(self) -> None:
        self.file.write(_TAIL.encode())

    def write(self, batch: Batch) -> None:
        events, picks = with_ellipses(batch.events), batch.picks
        amplitudes = batch.amplitudes[batch.amplitudes.rejected == ""]
        ids = mapped_text(events.event_id, event_resource)
        pick_ids, amplitude_ids = (
            _child_ids(ids, picks, "pick"),
            _child_ids(ids, amplitudes, "amplitude"),
        )

        def by_event(lines: pa.Array, table: pd.DataFrame) -> pa.Array:
            return joined(lines, table.event, len(events))

        pick_lines = _picks(picks, pick_ids, self.streams(picks))
        amplitude_lines = _amplitudes(
            amplitudes,
            amplitude_ids,
            ids.take(amplitudes.event.to_numpy()),
            self.streams(amplitudes),
        )
        contributions = _contributions(amplitudes, amplitude_ids, events)
        lines = fill(
            '<event publicID="{id}">\n{flags}{origin}{magnitude}{picks}{amplitudes}</event>\n',
            id=ids,
            flags=_comment(events["flags"]),
            origin=_origins(events, ids, by_event(_arrivals(picks, pick_ids), picks)),
            magnitude=_magnitudes(events, ids, by_event(contributions, amplitudes)),
            picks=by_event(pick_lines, picks),
            amplitudes=by_event(amplitude_lines, amplitudes),
        )
        write_lines(self.file, lines)

    def streams(self, table: pd.DataFrame) -> pa.Array:
        return fill(
            '<waveformID networkCode="{network}" stationCode="{station}" '
            'locationCode="{location}" channelCode="{channel}"/>',
            **{
                name: mapped_text(table[name], self.code)
                for name in ("network", "station", "location", "channel")
            },
        )

    def code(self, text: str) -> str:
        """The schema allows eight characters, so a longer code gets a numbered short form."""
        if len(text) > LONGEST_CODE and text not in self.short_codes:
            options = (f"{text[: LONGEST_CODE - 1 - len(str(n))]}~{n}" for n in itertools.count(1))
            short = next(option for option in options if option not in self.short_codes.values())
            self.short_codes[text] = short
            self.note(f"the code {quoted(text)} is too long and is written as {quoted(short)}")
        return _escaped(self.short_codes.get(text, text))


def event_resource(event_id: str) -> str:
    return f"{OWN_PREFIX}event/{_identifier(event_id)}"


def _escaped(text: str) -> str:
    return escape(_NOT_XML.sub("\ufffd", text))


def _identifier(text: str) -> str:
    """Any id as part of a resource identifier, with other characters as ~ and their hex bytes."""
    return re.sub(r"[^A-Za-z0-9._-]", lambda m: "~" + m[0].encode().hex("~").upper(), text)


def _child_ids(ids: pa.Array, table: pd.DataFrame, kind: str) -> pa.Array:
    event = table.event.to_numpy()
    number = np.arange(len(event)) - np.searchsorted(event, event) + 1
    return fill(f"{{id}}/{kind}/{{number}}", id=ids.take(event), number=number_text(number))


def _text(values: pd.Series) -> pa.Array:
    return mapped_text(values, lambda text: _escaped(text) or None)


def _tag(name: str, values: pa.Array) -> pa.Array:
    return fill(f"<{name}>{{value}}</{name}>", value=values)


def _comment(values: pd.Series) -> pa.Array:
    return fill("<comment><text>{text}</text></comment>", text=_text(values))


def _uncertainty(values: pa.Array) -> pa.Array:
    return fill("<uncertainty>{value}</uncertainty>" + _LINE_CONFIDENCE, value=values)


def _phase_names(picks: pd.DataFrame) -> pa.Array:
    return _text(picks.phase_name.where(picks.phase_name != "", picks.phase))


def _picks(picks: pd.DataFrame, ids: pa.Array, streams: pa.Array) -> pa.Array:
    """ObsPy's Nordic writer needs nordic_pick_weight on a pick that has any extra attribute."""
    return fill(
        '<pick publicID="{id}" pm:weight="{weight}" pm:nordic_pick_weight="{nordic_weight}">'
        "<time><value>{time}</value>{before}{after}</time>{stream}{method}{phase}{polarity}"
        "<evaluationMode>{mode}</evaluationMode>{rejected}{flags}</pick>\n",
        id=ids,
        weight=number_text(picks.weight),
        nordic_weight=number_text(picks.weight.where(picks.rejected == "", 4)),
        mode=mapped_text(picks.picker, lambda name: "manual" if name == MANUAL else "automatic"),
        time=time_text(picks.time),
        before=_tag("lowerUncertainty", number_text(picks.time - picks.earliest, 4)),
        after=_tag("upperUncertainty", number_text(picks.latest - picks.time, 4)),
        stream=streams,
        method=fill(
            f"<methodID>{OWN_PREFIX}picker/{{name}}</methodID>",
            name=mapped_text(picks.picker, lambda text: _identifier(text) or None),
        ),
        phase=_tag("phaseHint", _text(picks.phase)),
        polarity=_tag("polarity", mapped_text(picks.polarity, _POLARITIES.get)),
        rejected=fill(
            "<evaluationStatus>rejected</evaluationStatus>"
            "<comment><text>rejected: {reason}</text></comment>",
            reason=_text(picks.rejected),
        ),
        flags=_comment(picks["flags"]),
    )


def _arrivals(picks: pd.DataFrame, pick_ids: pa.Array) -> pa.Array:
    return fill(
        '<arrival publicID="{pick}/arrival"><pickID>{pick}</pickID><phase>{phase}</phase>'
        "{azimuth}{distance}{takeoff}{residual}<timeWeight>{weight}</timeWeight></arrival>\n",
        pick=pick_ids,
        phase=_phase_names(picks),
        azimuth=_tag("azimuth", number_text(picks.azimuth_deg, 1)),
        distance=_tag("distance", number_text(picks.distance_km / KM_PER_DEGREE, 5)),
        takeoff=fill(
            "<takeoffAngle><value>{angle}</value></takeoffAngle>",
            angle=number_text(picks.takeoff_deg, 1),
        ),
        residual=_tag("timeResidual", number_text(picks.residual_s, 4)),
        weight=number_text((1 - picks.weight / 4) * (picks.rejected == "")),
    )


def _origins(events: pd.DataFrame, ids: pa.Array, arrivals: pa.Array) -> pa.Array:
    return fill(
        "<preferredOriginID>{id}/origin</preferredOriginID>\n"
        '<origin publicID="{id}/origin"><time><value>{time}</value>{time_error}</time>'
        "<latitude><value>{latitude}</value></latitude>"
        "<longitude><value>{longitude}</value></longitude>{depth}{horizontal_error}"
        "<quality><usedPhaseCount>{phases}</usedPhaseCount>"
        "<usedStationCount>{stations}</usedStationCount>{rms}{gap}</quality>"
        f"<methodID>{OWN_PREFIX}origin/{{origin}}</methodID>{_AUTOMATIC}\n{{arrivals}}</origin>\n",
        id=ids,
        time=time_text(events.time),
        time_error=_uncertainty(number_text(events.time_error_s, 4)),
        latitude=number_text(events.latitude, 6),
        longitude=number_text(events.longitude, 6),
        depth=fill(
            "<depth><value>{metres}</value>{error}</depth>",
            metres=number_text(1000 * events.depth_km, 0),
            error=_uncertainty(number_text(1000 * events.depth_error_km, 0)),
        ),
        horizontal_error=_ellipses(events),
        phases=number_text(events.n_p + events.n_s),
        stations=number_text(events.n_stations),
        rms=_tag("standardError", number_text(events.rms_s, 4)),
        gap=_tag("azimuthalGap", number_text(events.gap_deg, 1)),
        origin=mapped_text(events.origin, _identifier),
        arrivals=arrivals,
    )


def _ellipses(events: pd.DataFrame) -> pa.Array:
    return fill(
        "<originUncertainty><horizontalUncertainty>{major}</horizontalUncertainty>"
        "<minHorizontalUncertainty>{minor}</minHorizontalUncertainty>"
        "<maxHorizontalUncertainty>{major}</maxHorizontalUncertainty>"
        "<azimuthMaxHorizontalUncertainty>{azimuth}</azimuthMaxHorizontalUncertainty>"
        "<preferredDescription>{description}</preferredDescription>"
        f"{_PLANE_CONFIDENCE}</originUncertainty>",
        major=number_text(1000 * events.horizontal_error_km, 0),
        minor=number_text(1000 * events.horizontal_error_minor_km, 0),
        azimuth=number_text(events.horizontal_error_azimuth_deg, 1),
        description=pa.array(
            np.where(events.has_ellipse, "uncertainty ellipse", "horizontal uncertainty")
        ),
    )


def _contributions(amplitudes: pd.DataFrame, ids: pa.Array, events: pd.DataFrame) -> pa.Array:
    """A station counts once, so its components share a weight of 1."""
    components = amplitudes.groupby(["event", "network", "station"]).event.transform("size")
    residuals = amplitudes.magnitude - events.magnitude.to_numpy()[amplitudes.event.to_numpy()]
    return fill(
        "<stationMagnitudeContribution><stationMagnitudeID>{id}/magnitude</stationMagnitudeID>"
        "<residual>{residual}</residual><weight>{weight}</weight></stationMagnitudeContribution>\n",
        id=ids,
        residual=number_text(residuals, 2),
        weight=number_text(1 / components, 3),
    )


def _magnitudes(events: pd.DataFrame, ids: pa.Array, contributions: pa.Array) -> pa.Array:
    return fill(
        "<preferredMagnitudeID>{id}/magnitude</preferredMagnitudeID>\n"
        '<magnitude publicID="{id}/magnitude"><mag><value>{size}</value></mag><type>ML</type>'
        "<originID>{id}/origin</originID><stationCount>{count}</stationCount>"
        f"{_AUTOMATIC}\n{{contributions}}</magnitude>\n",
        contributions=contributions,
        id=ids,
        size=number_text(events.magnitude, 2),
        count=number_text(events.n_magnitudes),
    )


def _amplitudes(
    table: pd.DataFrame, ids: pa.Array, events: pa.Array, streams: pa.Array
) -> pa.Array:
    """An amplitude has a pick of its own, at the peak, as in the Nordic format."""
    return fill(
        '<pick publicID="{id}/pick"><time><value>{time}</value></time>{stream}'
        f"<phaseHint>IAML</phaseHint>{_AUTOMATIC}</pick>\n"
        '<amplitude publicID="{id}"><genericAmplitude><value>{metres}</value></genericAmplitude>'
        "<type>AML</type><unit>m</unit>{period}{snr}<pickID>{id}/pick</pickID>{stream}"
        f"<methodID>{OWN_PREFIX}amplitude/wood-anderson-ground-displacement-zero-to-peak</methodID>"
        "<scalingTime><value>{time}</value></scalingTime><magnitudeHint>ML</magnitudeHint>"
        "</amplitude>\n"
        '<stationMagnitude publicID="{id}/magnitude"><originID>{event}/origin</originID>'
        "<mag><value>{size}</value></mag><type>ML</type><amplitudeID>{id}</amplitudeID>{stream}"
        "</stationMagnitude>\n",
        id=ids,
        event=events,
        metres=number_text(table.amplitude_mm / 1000 / MAGNIFICATION, 16),
        period=fill("<period><value>{s}</value></period>", s=number_text(table.period_s, 3)),
        snr=_tag("snr", number_text(table.snr, 2)),
        stream=streams,
        time=time_text(table.time),
        size=number_text(table.magnitude, 2),
    )
