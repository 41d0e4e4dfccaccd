"""How well differential times close around triplets of events, and their speed beside ObsPy's.

Usage: python benchmarks/differential_times.py NETWORK [--workdir DIR]

NETWORK is the folder of a reference network, such as ridgecrest_2019, with waveforms/,
stationxml/ or stations.csv, and velocity.csv. Its study is run in DIR, unless DIR already holds a
finished one. Times are CPU times; compare them within one run.
"""

from __future__ import annotations

import argparse
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
import obspy
import pandas as pd
import yaml
from obspy.signal.cross_correlation import xcorr_pick_correction
from threadpoolctl import threadpool_limits

import phasemill
from phasemill.core.record import Site
from phasemill.relocation.pairs import correlate_day
from phasemill.relocation.windows import LEAD, LENGTHS, MAX_DELAY, cut_windows
from phasemill.workflow.results import Results

T = TypeVar("T")

GOOD_COEFFICIENT = 0.8
OBSPY_PAIRS = 500
STREAM = ["network", "station", "location", "channels", "phase"]


def finished_study(network: Path, workdir: Path) -> Results:
    if not (workdir / "results/run.json").exists():
        stations = next(p for p in (network / "stationxml", network / "stations.csv") if p.exists())
        paths = {
            "waveforms": network / "waveforms",
            "stations": stations,
            "velocity_model": network / "velocity.csv",
        }
        workdir.mkdir(parents=True, exist_ok=True)
        config = workdir / "config.yaml"
        keys = {key: str(path.resolve()) for key, path in paths.items()}
        config.write_text(yaml.safe_dump(keys | {"export": {"dt_cc": True}}))
        phasemill.run(config, workdir=workdir, cores=1)
    return Results(workdir)


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """The second of two runs, so that compiling and importing do not count."""
    work()
    start = time.process_time()
    return work(), time.process_time() - start


def closures_s(times: pd.DataFrame) -> np.ndarray:
    """|dt(a, b) + dt(b, c) - dt(a, c)| for every triplet of events at one sensor and phase."""
    legs = times[[*STREAM, "first_id", "second_id", "dt_s"]]
    ab = legs.rename(columns={"first_id": "a", "second_id": "b", "dt_s": "ab"})
    bc = legs.rename(columns={"first_id": "b", "second_id": "c", "dt_s": "bc"})
    ac = legs.rename(columns={"first_id": "a", "second_id": "c", "dt_s": "ac"})
    triplets = ab.merge(bc).merge(ac)
    return (triplets.ab + triplets.bc - triplets.ac).abs().to_numpy()


def with_obspy(study: Results, times: pd.DataFrame) -> tuple[np.ndarray, float]:
    """ObsPy's differential times for the same pairs, and the CPU time of its correlations alone.

    It gets one component, already read, filtered and cut to a few seconds.
    """
    settings = study.config.export
    origins = study.table("events").set_index("event_id").time.round(3)
    picks = study.table("picks").set_index(["event_id", "network", "station", "phase"]).time
    window_s, (low_hz, high_hz) = settings.cc_window_s, settings.cc_band_hz
    found, spent_s = [], 0.0
    for row in times.itertuples():
        sides, travel_s = [], []
        for event_id in (row.second_id, row.first_id):
            pick = picks[event_id, row.network, row.station, row.phase]
            site, span = Site(row.network, row.station), (pick - 3 * window_s, pick + 4 * window_s)
            stream = study.archive.stream(site, *span)
            trace = stream.select(location=row.location, channel=row.channels.split()[0])[0]
            trace.detrend().filter(
                "bandpass", freqmin=low_hz, freqmax=high_hz, corners=2, zerophase=True
            )
            sides += [obspy.UTCDateTime(pick), trace]
            travel_s.append(pick - origins[event_id])
        shape = (LEAD * window_s, (LENGTHS[row.phase] - LEAD) * window_s, MAX_DELAY * window_s)
        start = time.process_time()
        try:
            correction_s, _ = xcorr_pick_correction(*sides, *shape)
        except Exception:  # it raises a bare one where it cannot fit the peak
            correction_s = np.nan
        spent_s += time.process_time() - start
        found.append(travel_s[1] + correction_s - travel_s[0])
    return np.array(found), spent_s


def measure(study: Results, scratch: Path) -> None:
    settings, events, picks = study.config.export, study.table("events"), study.table("picks")
    windows, output = scratch / "windows", scratch / "pairs.parquet"
    _, cutting_s = timed(
        lambda: cut_windows(events, picks, study.archive, study.stations, settings, windows)
    )
    tried, correlating_s = timed(lambda: correlate_day(windows, [], settings, output))
    times = pd.read_parquet(output)
    good = times[times.coefficient > GOOD_COEFFICIENT]
    print(f"{len(events)} events, {tried} pairs of windows, {len(times)} differential times")
    if good.empty:
        raise SystemExit(
            f"no coefficient is over {GOOD_COEFFICIENT}, so there is nothing to compare"
        )
    for name, part in [("P and S", good), *good.groupby("phase")]:
        if len(closure_ms := 1000 * closures_s(part)):
            median, tail = np.percentile(closure_ms, [50, 95])
            print(
                f"closure of {name}, coefficients over {GOOD_COEFFICIENT}: median {median:.2f} ms, "
                f"95% within {tail:.2f} ms, {len(closure_ms)} triplets"
            )

    sample = good.sample(min(OBSPY_PAIRS, len(good)), random_state=0)
    with_obspy(study, sample.head(1))
    theirs_s, obspy_s = with_obspy(study, sample)
    apart_ms = 1000 * np.nanmedian(np.abs(theirs_s - sample.dt_s))
    print(f"median difference from ObsPy on {len(sample)} of those pairs: {apart_ms:.2f} ms")
    obspy_rate = len(sample) / obspy_s
    print(f"ObsPy xcorr_pick_correction: {obspy_rate:,.0f} pairs a second")
    for name, spent_s in (
        ("from stored windows", correlating_s),
        ("with reading, filtering and cutting", correlating_s + cutting_s),
    ):
        rate = tried / spent_s
        print(f"phasemill, {name}: {rate:,.0f} pairs a second, {rate / obspy_rate:.1f} times ObsPy")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("network", type=Path)
    parser.add_argument("--workdir", type=Path)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # ObsPy warns of every weak peak
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        workdir = arguments.workdir or Path(scratch) / "study"
        measure(finished_study(arguments.network, workdir), Path(scratch))


if __name__ == "__main__":
    main()
