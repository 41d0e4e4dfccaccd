"""`init` and then `run`, with no velocity model, on seeded networks of every size and speed."""

import io
from contextlib import redirect_stdout

import numpy as np
import pandas as pd
import pytest
from generated_kit import random_network
from network_kit import launch_here

from phasemill.catalog.velocity import read_velocity_model
from phasemill.cli.init import init

# The last three reach the ends of the range: four stations, the narrowest and the widest network.
SEEDS = [*range(8), 25, 34, 82]


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    done = []
    for seed in SEEDS:
        folder = tmp_path_factory.mktemp(f"network{seed}")
        network = random_network(seed).write(folder, model=False)
        with redirect_stdout(io.StringIO()):
            init(folder / "waves", None, folder / "config.yaml")
        events = launch_here(folder / "config.yaml", folder).table("events")
        done.append((network, folder, network.misses(events)))
    return done


def test_unflagged_events_lie_within_three_stated_errors(studies):
    events = pd.concat(found for _, _, found in studies)
    unflagged = events[events["flags"] == ""]
    assert len(unflagged) >= 0.5 * sum(len(network.events) for network, _, _ in studies)
    assert (unflagged.sigmas <= 3).mean() >= 0.95


def test_nearly_every_event_is_found_once(studies):
    true = sum(len(network.events) for network, _, _ in studies)
    assert sum(found.true.nunique() for _, _, found in studies) >= 0.9 * true
    assert sum(len(found) for _, _, found in studies) <= 1.05 * true


def test_the_speeds_are_learnt(studies):
    ratios = []
    for network, folder, _ in studies:
        model = read_velocity_model(folder / "config_velocity.csv")
        ratios.append(
            (model.vp_km_s[0] / network.vp, model.vs_km_s[0] * network.vp_vs / network.vp)
        )
    assert np.median(np.abs(np.log(ratios))) < 0.03
