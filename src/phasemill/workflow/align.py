"""Making the files tell Snakemake what the keys say.

Snakemake reruns a job whose input is newer than its output, and here only the keys may decide.
Inputs cannot simply be `ancient`, since a forced stage must take the later ones with it.
"""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterable
from pathlib import Path

from phasemill.workflow.publish import is_published
from phasemill.workflow.status import StudyStatus
from phasemill.workflow.store_lists import write_store_list

REQUEST = ".phasemill/publish.request"
"""An input of `publish`, renewed whenever results/catalog is not what the config asks for."""


def align(study: StudyStatus) -> None:
    """Needs the lock. It changes no result."""
    _align_store_lists(study)
    request, published = study.tree.workdir / REQUEST, is_published(study)
    if not (published and request.exists()):
        request.write_text(uuid.uuid4().hex)
    latest_ns = None
    if published:
        copies = [study.tree.results / name for name in ("run.json", *study.previous["files"])]
        latest_ns = _backdate(copies, None)
        _backdate([request], latest_ns)
    _backdate_inputs(study, latest_ns)


def _align_store_lists(study: StudyStatus) -> None:
    """A day has its list exactly if it has all its stores."""
    tree = study.tree
    for job in study.jobs.values():
        if job.stage != "ingest" or job.stale:
            continue
        listed = tree.results / job.result
        if job.to_make:
            tree.discard(job.output)
        elif not listed.exists():
            with tree.writing_folder(job.output) as folder:
                write_store_list(folder / listed.name, job.stores)


def _backdate_inputs(study: StudyStatus, published_ns: int | None) -> None:
    """No finished output stays newer than one that follows from it, as happens in a copy."""
    limits: dict[str, int] = {}
    for output, job in reversed(study.jobs.items()):
        if job.to_make:
            continue
        # A rule names the files at the top of its folder, and a Zarr store by its zarr.json.
        names = (name for name in study.tree.files(output) if name.count("/") < 2)
        paths = [study.tree.results / output / name for name in names]
        oldest_ns = _backdate(paths, limits.get(output, published_ns))
        if oldest_ns is not None:
            limits.update({need: min(oldest_ns, limits.get(need, oldest_ns)) for need in job.needs})


def _backdate(paths: Iterable[Path], limit_ns: int | None) -> int | None:
    """Gives the time of the oldest file."""
    times_ns = []
    for path in paths:
        try:
            time_ns = path.stat().st_mtime_ns
        except FileNotFoundError:
            continue
        if limit_ns is not None and time_ns > limit_ns:
            os.utime(path, ns=(limit_ns, limit_ns))
            time_ns = limit_ns
        times_ns.append(time_ns)
    return min(times_ns, default=limit_ns)
