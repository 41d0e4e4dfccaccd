"""One waveform file of any format, whole or damaged."""

from __future__ import annotations

import mmap
import os
import re
import tempfile
from pathlib import Path

from phasemill.core.errors import InputError
from phasemill.waveforms.formats import containers, miniseed, obspy_formats
from phasemill.waveforms.formats.miniseed_headers import SIGNATURE, Buffer, read_headers
from phasemill.waveforms.pieces import Stretch

_FULL_SEED = re.compile(rb"\d{6}V[ *]")


class WaveformFile:
    """The stretches in a file, and its faults by kind, to which loading a stretch may add."""

    def __init__(self, path: Path, station: str | None = None) -> None:
        """Naming the one station that is wanted saves time on multiplexed files."""
        self._station = station
        self.content: Buffer = b""
        self.stretches: list[Stretch] = []
        self.faults: dict[str, str] = {}
        self._report: miniseed.Report = self.faults.setdefault
        try:
            self.content = _contents(path)
            for member in containers.unpack(self.content, self._report):
                self._add(self._read(member, path if member is self.content else None))
            if not (self.stretches or self.faults):
                self._report("not_waveforms", "holds only text or empty records")
        except InputError as error:
            self._report("unreadable_file", str(error))
        except OSError as error:
            self._report("cannot_open", error.strerror or str(error))

    def _add(self, stretches: list[Stretch]) -> None:
        for stretch in stretches:
            if reason := stretch.beyond_limits():
                self._report("beyond_limits", f"{stretch.channel}: {reason}")
            else:
                self.stretches.append(stretch)

    def _read(self, content: Buffer, path: Path | None) -> list[Stretch]:
        if not len(content):
            self._report("empty_file", "the file is empty")
            return []
        full_seed = _FULL_SEED.match(content)
        headers = (
            read_headers(content, self._station) if full_seed or SIGNATURE.match(content) else None
        )
        if not headers or not len(headers.records):
            # This includes the oldest miniSEED, which does not state its encoding.
            if (stretches := self._read_with_obspy(content, path)) is not None:
                return stretches
            headers = headers or read_headers(content)  # miniSEED whose beginning is damaged?
        if not len(headers.records):
            self._report("not_waveforms", "holds no waveforms in any known format")
        elif headers.unread_bytes and not full_seed:
            detail = f"{headers.unread_bytes} bytes are no whole miniSEED records; the rest is kept"
            self._report("damaged_file", detail)
        return miniseed.stretches(content, headers, self._report)

    def _read_with_obspy(self, content: Buffer, path: Path | None) -> list[Stretch] | None:
        try:
            if path:
                return obspy_formats.read(path)
            with tempfile.NamedTemporaryFile(prefix="phasemill-") as copy:
                copy.write(content)
                copy.flush()
                return obspy_formats.read(Path(copy.name))
        except InputError as error:
            self._report("unreadable_file", str(error))
            return []


def _contents(path: Path) -> Buffer:
    """Large files are mapped, so that only the part in use takes up memory."""
    with path.open("rb") as file:
        if os.fstat(file.fileno()).st_size < 1 << 20:
            return file.read()
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
