"""A synthetic network: ten stations over a uniform crust, and twelve earthquakes around midnight.

Arrival times follow from straight rays, independently of the code that will locate the events.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np
import obspy
from obspy.core import inventory
from obspy.geodetics import gps2dist_azimuth

from phasemill.core.record import Floats
from phasemill.textio.times import iso
from phasemill.waveforms.channels import DAY_S

NETWORK = "XX"
RATE_HZ = 100
VP_KM_S, VS_KM_S = 5.9, 3.4
MIDNIGHT = obspy.UTCDateTime(2024, 3, 1).timestamp
NOISE_M_S = 4e-8
COUNTS_PER_M_S = 8e8
SENSOR_POLES = (-4.443 + 4.443j, -4.443 - 4.443j)
"""A 1 Hz seismometer, damped to 0.707."""
WOOD_ANDERSON_POLES = (-5.4978 + 5.6089j, -5.4978 - 5.6089j)
WOOD_ANDERSON_GAIN = 2080.0
SIGNAL_S = 40


@dataclass(frozen=True)
class Station:
    code: str
    latitude: float
    longitude: float
    elevation_m: float


@dataclass(frozen=True)
class Event:
    time: float
    latitude: float
    longitude: float
    depth_km: float
    magnitude: float


STATIONS = (
    Station("SY01", 45.010, 10.020, 320),
    Station("SY02", 45.095, 9.930, 610),
    Station("SY03", 45.080, 10.150, 450),
    Station("SY04", 44.930, 10.130, 180),
    Station("SY05", 44.915, 9.905, 240),
    Station("SY06", 45.205, 10.035, 980),
    Station("SY07", 45.015, 10.315, 150),
    Station("SY08", 44.790, 10.010, 90),
    Station("SY09", 45.020, 9.700, 730),
    Station("SY10", 45.170, 10.290, 520),
)

EVENTS = (
    Event(MIDNIGHT - 790.4, 45.030, 10.010, 7.0, 1.6),
    Event(MIDNIGHT - 655.1, 45.052, 10.048, 9.5, 1.1),
    Event(MIDNIGHT - 512.7, 44.975, 9.955, 5.0, 2.0),
    Event(MIDNIGHT - 371.3, 45.110, 10.120, 11.0, 1.3),
    Event(MIDNIGHT - 204.9, 44.940, 10.060, 4.0, 0.9),
    Event(MIDNIGHT - 3.2, 45.020, 9.990, 8.0, 1.8),  # its arrivals fall on both days
    Event(MIDNIGHT + 141.6, 45.065, 9.880, 12.5, 1.2),
    Event(MIDNIGHT + 298.2, 45.000, 10.030, 6.5, 2.7),
    Event(MIDNIGHT + 452.8, 44.900, 9.970, 9.0, 1.4),
    Event(MIDNIGHT + 467.5, 45.120, 10.180, 6.0, 1.7),  # in the coda of the one before
    Event(MIDNIGHT + 633.0, 45.040, 10.200, 10.0, 1.0),
    Event(MIDNIGHT + 771.9, 44.990, 9.850, 7.5, 1.5),
)


def write_study(
    folder: Path,
    stations: tuple[Station, ...] = STATIONS,
    events: tuple[Event, ...] = EVENTS,
    spans: tuple[tuple[float, float], ...] = ((MIDNIGHT - 900, MIDNIGHT + 900),),
) -> None:
    """Write an SDS tree for the spans, StationXML, the velocity model and the truth."""
    for station in stations:
        for start, end in spans:
            _write_sds(folder / "waveforms", station, start, record(station, events, start, end))
    _inventory(stations).write(str(folder / "stations.xml"), format="STATIONXML")
    (folder / "velocity.csv").write_text(f"depth_km,vp,vs\n0,{VP_KM_S},{VS_KM_S}\n")
    (folder / "true_events.csv").write_text("\n".join(_true_events(events)) + "\n")
    (folder / "true_picks.csv").write_text("\n".join(_true_picks(stations, events)) + "\n")


def record(station: Station, events: tuple[Event, ...], start: float, end: float) -> Floats:
    """Counts on the vertical, north and east components."""
    size = round((end - start) * RATE_HZ)
    frequency = np.fft.rfftfreq(size, 1 / RATE_HZ)
    colour = 1 + 30 / (1 + (frequency / 0.3) ** 2)  # microseisms over white noise
    white = _random(station.code, start).standard_normal((3, size))
    counts = _recorded(np.fft.irfft(np.fft.rfft(white) * colour, size) * NOISE_M_S)
    for event in events:
        first = math.floor((event.time - start) * RATE_HZ)
        low, high = max(first, 0), min(first + SIGNAL_S * RATE_HZ, size)
        if low < high:
            signal = _recorded(_ground_velocity(station, event, start + first / RATE_HZ))
            counts[:, low:high] += signal[:, low - first : high - first]
    return counts


def _ray(station: Station, event: Event) -> tuple[float, float, float]:
    """Its length in km, its azimuth and its angle from the vertical in radians."""
    metres, azimuth, _ = gps2dist_azimuth(
        event.latitude, event.longitude, station.latitude, station.longitude
    )
    across, up = metres / 1000, event.depth_km + station.elevation_m / 1000
    return math.hypot(across, up), math.radians(azimuth), math.atan2(across, up)


def _ground_velocity(station: Station, event: Event, start: float) -> Floats:
    """P along the ray and S across it, each with a coda, as large as the magnitude demands."""
    length_km, azimuth, angle = _ray(station, event)
    angle = math.asin(0.5 * math.sin(angle))  # slow rock under the station steepens the ray
    up, outward = np.array([1.0, 0, 0]), np.array([0, math.cos(azimuth), math.sin(azimuth)])
    along = math.cos(angle) * up + math.sin(angle) * outward
    across = np.array([0, -math.sin(azimuth), math.cos(azimuth)])
    in_plane = np.cross(along, across)
    twist = 2 * azimuth + event.time  # a four-lobed radiation pattern
    p_motion = math.copysign(0.2 + 0.15 * abs(math.sin(twist)), math.sin(twist)) * along
    s_motion = math.cos(twist) * across + math.sin(twist) * in_plane

    random = _random(station.code, event.time)
    times = start + np.arange(SIGNAL_S * RATE_HZ) / RATE_HZ - event.time
    corner_hz = 13 - 2 * event.magnitude
    velocity = _wave(times - length_km / VP_KM_S, p_motion, corner_hz, random)
    velocity += _wave(times - length_km / VS_KM_S, s_motion, 0.6 * corner_hz, random)

    # The distance law of Hutton and Boore (1987).
    loss = 1.11 * math.log10(length_km / 100) + 0.00189 * (length_km - 100) + 3.0
    written_mm = 1000 * WOOD_ANDERSON_GAIN * _filtered(velocity[1:], WOOD_ANDERSON_POLES, zeros=1)
    peak_mm = math.sqrt(np.abs(written_mm).max(axis=1).prod())
    return velocity * 10 ** (event.magnitude - loss) / peak_mm


def _wave(times: Floats, motion: Floats, hz: float, random: np.random.Generator) -> Floats:
    """A damped pulse that starts at time 0, followed by scattered waves of all directions."""
    after = np.clip(times, 0, None)
    pulse = np.sin(2 * np.pi * hz * after) * np.exp(-0.7 * hz * after)
    frequency = np.fft.rfftfreq(times.size, 1 / RATE_HZ)
    band = np.exp(-(np.log2((frequency + 1e-9) / hz) ** 2))
    scattered = np.fft.irfft(np.fft.rfft(random.standard_normal((3, times.size))) * band)
    envelope = (1 - np.exp(-after / 0.15)) * np.exp(-after / 1.5)
    shares = 0.8 * np.abs(motion) + 0.2 * np.linalg.norm(motion)
    return np.outer(motion, pulse) + 0.25 * np.outer(shares, envelope) * scattered / scattered.std()


def _recorded(velocity: Floats) -> Floats:
    return COUNTS_PER_M_S * _filtered(velocity, SENSOR_POLES, zeros=2)


def _filtered(rows: Floats, poles: tuple[complex, complex], zeros: int) -> Floats:
    s = 2j * np.pi * np.fft.rfftfreq(rows.shape[1], 1 / RATE_HZ)
    return np.fft.irfft(
        np.fft.rfft(rows) * s**zeros / (s - poles[0]) / (s - poles[1]), rows.shape[1]
    )


def _random(code: str, time: float) -> np.random.Generator:
    """Seeded by station and time, so that adding either leaves the other samples as they are."""
    return np.random.default_rng([*code.encode(), round(time * 100)])


def _write_sds(root: Path, station: Station, start: float, counts: Floats) -> None:
    end = start + counts.shape[1] / RATE_HZ
    for day in range(int(start // DAY_S), math.ceil(end / DAY_S)):
        begin = obspy.UTCDateTime(max(start, day * DAY_S))
        first, last = (round((t - start) * RATE_HZ) for t in (begin.timestamp, (day + 1) * DAY_S))
        for channel, samples in zip(("EHZ", "EHN", "EHE"), counts[:, first:last], strict=True):
            header = {"network": NETWORK, "station": station.code, "channel": channel}
            header |= {"starttime": begin, "sampling_rate": RATE_HZ}  # type: ignore[dict-item]
            trace = obspy.Trace(samples.round().astype(np.int32), header)
            folder = root / f"{begin.year}/{NETWORK}/{station.code}/{channel}.D"
            folder.mkdir(parents=True, exist_ok=True)
            with (folder / f"{trace.id}.D.{begin.year}.{begin.julday:03}").open("ab") as file:
                trace.write(file, format="MSEED", encoding="STEIM2")


def _inventory(stations: tuple[Station, ...]) -> inventory.Inventory:
    response = inventory.Response.from_paz(
        zeros=[0j, 0j],
        poles=list(SENSOR_POLES),
        stage_gain=COUNTS_PER_M_S,
        stage_gain_frequency=10.0,
        normalization_frequency=10.0,
        input_units="M/S",
        output_units="COUNTS",
    )
    listed = []
    for station in stations:
        place = (station.latitude, station.longitude, station.elevation_m)
        channels = [
            inventory.Channel(
                code, "", *place, 0, azimuth, dip, sample_rate=RATE_HZ, response=response
            )
            for code, azimuth, dip in (("EHZ", 0, -90), ("EHN", 0, 0), ("EHE", 90, 0))
        ]
        listed.append(inventory.Station(station.code, *place, channels=channels))
    network = inventory.Network(NETWORK, listed, description="Synthetic: no such stations exist")
    return inventory.Inventory([network], source="phasemill demo")


def _true_events(events: tuple[Event, ...]) -> Iterator[str]:
    yield "event_id,time,latitude,longitude,depth_km,magnitude"
    for number, event in enumerate(events, 1):
        yield ",".join(map(str, (f"synthetic{number:02}", iso(event.time), *astuple(event)[1:])))


def _true_picks(stations: tuple[Station, ...], events: tuple[Event, ...]) -> Iterator[str]:
    yield "event_id,network,station,phase,time"
    for number, event in enumerate(events, 1):
        for station in stations:
            for phase, speed in (("P", VP_KM_S), ("S", VS_KM_S)):
                time = event.time + _ray(station, event)[0] / speed
                yield f"synthetic{number:02},{NETWORK},{station.code},{phase},{iso(time)}"
