"""Summary sheets of events that lack something."""

import io
from types import SimpleNamespace

import pytest
from catalog_samples import STATIONS, sample_days, written
from report_kit import CSV_ONLY, Pulses

from phasemill.catalog.results import read_result
from phasemill.config.model import Config
from phasemill.core.record import Site
from phasemill.core.velocity import DEFAULT_MODEL
from phasemill.report.explain import explanations
from phasemill.stations.metadata import Stations


class ThreeStations(Pulses):
    def sites(self):
        return [Site("CI", "CLC"), Site("NA", "001"), Site("NN", "CLC")]

    def sensors(self, site, start, end):
        return ["any"]


@pytest.mark.parametrize("stations", [STATIONS, Stations()])
def test_an_unlocated_event_has_its_records_and_says_what_is_missing(tmp_path, stations):
    written(tmp_path, sample_days()[:1], CSV_ONLY, stations)
    study = SimpleNamespace(
        folder=tmp_path,
        config=Config(waveforms=""),
        stations=stations,
        model=DEFAULT_MODEL,
        delays={},
        archive=ThreeStations(),
        table=lambda name: read_result(tmp_path, name),
    )
    (explanation,) = explanations(study, ["unlocated"])
    figure = explanation.sheet()
    figure.savefig(io.BytesIO(), dpi=30)
    records, network, plan, *_ = figure.axes
    labels = [label.get_text() for label in records.get_yticklabels()]
    assert labels == ["CI.CLC", "NA.001", "NN.CLC"] and len(records.texts) == 1
    assert plan.texts[0].get_text() == "Not located"
    assert len(network.collections) == (stations is STATIONS)
    assert "unlocated: it has no hypocentre" in [text.get_text() for text in figure.texts]
