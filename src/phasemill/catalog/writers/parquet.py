"""Events and picks as Parquet, unrounded, with times as UTC timestamps."""

from __future__ import annotations

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from phasemill.catalog.batches import Batch
from phasemill.catalog.columns import timestamps
from phasemill.catalog.results import arrow_schema
from phasemill.catalog.writers.base import Writer
from phasemill.core.tables import TIME_COLUMNS


class Parquet(Writer):
    name = "parquet"

    def start(self) -> None:
        self.tables = {}
        for name in ("events", "picks"):
            file = self.files.enter_context((self.export.folder / f"{name}.parquet").open("wb"))
            writer = pq.ParquetWriter(
                file, arrow_schema(self.export.schemas[name]), compression="zstd"
            )
            self.tables[name] = self.files.enter_context(writer)

    def write(self, batch: Batch) -> None:
        for name, writer in self.tables.items():
            writer.write_table(_arrow_table(getattr(batch, name), writer.schema))


def _arrow_table(table: pd.DataFrame, schema: pa.Schema) -> pa.Table:
    columns = {
        name: timestamps(table[name]) if name in TIME_COLUMNS else pa.array(table[name])
        for name in schema.names
    }
    return pa.table(columns).cast(schema)
