"""Re-picking a distant event, whose arrivals come straight from TauP."""

import numpy as np
import obspy
import pytest
from obspy.taup import TauPyModel

import phasemill

ORIGIN, DEPTH_KM, RATE_HZ = obspy.UTCDateTime(2021, 6, 1, 12), 120.0, 20
DEGREES = {"A": 35.0, "B": 52.0, "C": 68.0, "D": 78.0}
LATE_S = {"P": 0.8, "S": 1.5}


def write_study(folder):
    (folder / "waves").mkdir()
    t = np.arange(1800 * RATE_HZ) / RATE_HZ
    model, truth, lines = TauPyModel("iasp91"), {}, ["network,station,latitude,longitude"]
    for number, (station, degrees) in enumerate(DEGREES.items()):
        data = 10 * np.random.default_rng(number).normal(size=(3, t.size))
        for phase, hz, motion in (("P", 1.0, (400, 20, 150)), ("S", 0.5, (100, 900, 700))):
            time_s = model.get_travel_times(DEPTH_KM, degrees, [phase])[0].time + LATE_S[phase]
            after_s = np.maximum(t - time_s, 0)
            data += np.outer(motion, np.sin(2 * np.pi * hz * after_s) * np.exp(-after_s / 10))
            truth[station, phase] = time_s
        header = {"network": "XX", "station": station, "starttime": ORIGIN}
        traces = [
            obspy.Trace(
                x.astype(np.int32), header | {"channel": f"BH{c}", "sampling_rate": RATE_HZ}
            )
            for x, c in zip(data, "ZNE", strict=True)
        ]
        obspy.Stream(traces).write(str(folder / f"waves/{station}.mseed"), "MSEED")
        lines.append(f"XX,{station},0,{degrees}")
    (folder / "stations.csv").write_text("\n".join(lines))
    (folder / "events.csv").write_text(
        f"event_id,time,latitude,longitude,depth_km\nfar,{ORIGIN},0,0,{DEPTH_KM}\n"
    )
    (folder / "config.yaml").write_text(
        "{waveforms: waves, stations: stations.csv, catalog: events.csv, preset: teleseismic}"
    )
    return truth


def test_a_teleseism_is_repicked_in_windows_from_taup(tmp_path):
    truth = write_study(tmp_path)
    study = phasemill.run(tmp_path / "config.yaml", tmp_path, cores=1)
    picks = study.table("picks").query("rejected == ''")
    found = {
        (p.station, p.phase_name): p.time.timestamp() - ORIGIN.timestamp for p in picks.itertuples()
    }
    assert found == pytest.approx(truth, abs=0.4)
    assert len(study.plot().axes[0].texts) == len(truth)
