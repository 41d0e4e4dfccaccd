"""One record, with gaps in each place that matters."""

import numpy as np
import pytest
from pickers.quakes import TRUE_S, quake

from phasemill.pickers.registry import make_picker
from phasemill.pickers.single import pick_record


@pytest.mark.parametrize(
    ("rows", "gap_s", "phases"),
    [
        ([], (0, 0), "PS"),
        ([0, 1, 2], (3, 5), "PS"),
        ([0, 1, 2], (0, 4), "PS"),
        ([0, 1, 2], (26, 28), "PS"),
        ([0, 1, 2], (16.5, 16.6), "PS"),
        ([1, 2], (0, 30), "PS"),
        ([0], (0, 30), "PS"),
        ([1], (10, 30), "PS"),
        ([0, 1, 2], (17.5, 18.5), "P"),
        ([0, 1, 2], (14, 16), ""),
        ([0, 1, 2], (0, 30), ""),
    ],
)
def test_only_an_onset_within_a_gap_is_lost(rows, gap_s, phases):
    record = quake()
    record.data[rows, record.index(gap_s[0]) : record.index(gap_s[1])] = np.nan
    onsets = pick_record(record, make_picker("P", "aic"), make_picker("S", "diehl"))
    found = {phase: onset.time_s for phase, onset in onsets.items()}
    assert found == pytest.approx({phase: TRUE_S[phase] for phase in phases}, abs=0.1)


def test_an_empty_record_has_no_picks():
    assert pick_record(quake().cut(0, 0), make_picker("P", "aic"), make_picker("S", "diehl")) == {}
