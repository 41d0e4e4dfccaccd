import numpy as np
import pandas as pd
import pytest

from phasemill.core.tables import conform, rows_of
from phasemill.workflow.job import read_table, write_table

SCHEMA = {"name": str, "size": float, "count": int}


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"name": ["a"], "size": [1.5], "count": [2], "other": [0]}, ("a", 1.5, 2)),
        ({"name": [7], "size": [1], "count": [2.0]}, ("7", 1.0, 2)),
        ({"name": pd.Series([None], [5], str), "size": [None], "count": [np.nan]}, ("", np.nan, 0)),
        ({"other": [0]}, ("", np.nan, 0)),
    ],
)
def test_columns_get_the_schemas_types_and_missing_values(given, expected):
    wanted = pd.DataFrame([expected], columns=list(SCHEMA))
    table = pd.DataFrame(given, index=[5])
    for rows in (table, table.to_dict("records")):
        pd.testing.assert_frame_equal(conform(rows, SCHEMA), wanted)
    pd.testing.assert_frame_equal(conform(table[:0], SCHEMA), wanted[:0])


@pytest.mark.parametrize("rows", [[], [{"name": "é", "size": 0.1, "count": 2**53 + 1}, {}]])
def test_a_table_comes_back_from_its_file_and_from_its_rows(tmp_path, rows):
    table = conform(rows, SCHEMA)
    write_table(table, tmp_path / "table.parquet")
    pd.testing.assert_frame_equal(read_table(tmp_path / "table.parquet"), table)
    pd.testing.assert_frame_equal(conform(rows_of(table), SCHEMA), table, check_exact=True)


def test_the_table_is_a_copy():
    table = pd.DataFrame({"name": ["a"], "size": [1.5], "count": [2]})
    copy = conform(table, SCHEMA)
    copy.loc[0] = ["b", 0.0, 0]
    assert table.loc[0].tolist() == ["a", 1.5, 2]
