"""The samples and energies of a study as xarray objects."""

import dask.array
import numpy as np
import pytest
import xarray as xr
from study_kit import DAYS, MIDNIGHT, SITES
from waveform_kit import Study, noise, trace, write

import phasemill
from phasemill.waveforms.lazy import lazy_samples


def test_samples_lie_at_their_times_across_midnight(finished):
    study = phasemill.Study(finished.path)
    samples = study.samples()
    assert isinstance(samples.data, dask.array.Array)
    assert samples.shape == (len(SITES), 3, len(DAYS), 8_640_000)
    assert list(samples.day.dt.strftime("%F")) == DAYS
    days = samples.sel(station="XX.SY02", channel="EHN")
    found = np.r_[days[0, -15_001:], days[1, :12_001]]
    (recorded,) = study.stream("SY02", MIDNIGHT - 999, MIDNIGHT + 999).select(channel="EHN")
    np.testing.assert_array_equal(found, np.r_[np.nan, recorded.data, np.nan])
    assert study.samples("SY01", "2024-03-01T12:00", "2024-03-03", channels="*Z").shape[:3] == (
        1,
        1,
        1,
    )


def test_a_channel_that_a_station_lacks_is_nan_and_mixed_rates_are_refused(tmp_path):
    traces = [trace(noise(900), rate=20.0, code=f"BH{c}", site=("XX", c)) for c in "ZN"]
    write(tmp_path / "data/a", *traces, trace(noise(900), rate=125.0))
    stores = Study(tmp_path).stores
    assert lazy_samples(stores, "BH?").count(["day", "time"]).values.tolist() == [
        [900, 0],
        [0, 900],
    ]
    with pytest.raises(phasemill.InputError, match="20 and 125 Hz"):
        lazy_samples(stores, "*")


def test_energies_are_an_ordinary_dataset_and_the_study_joins_their_days(finished):
    (store,) = finished.path.glob(f"results/stages/preprocess/{DAYS[1]}-*/energies.zarr")
    stored = xr.open_zarr(store, consolidated=False).energy
    assert stored.dims == ("station", "component", "band", "time")
    row = {"station": "XX.SY03", "component": "vertical", "band": "6-16 Hz"}
    minute = stored.sel(row).sel(time=slice("2024-03-01T00:00", "2024-03-01T00:00")).to_numpy()
    assert np.isfinite(minute).sum() == 600

    energies = phasemill.Study(finished.path).energies()
    assert isinstance(energies.data, dask.array.Array)
    assert energies.shape == (len(SITES), 2, 3, len(DAYS), 864_000)
    np.testing.assert_array_equal(energies.sel(row).sel(day=DAYS[1])[:600], minute)
