"""The work for one triangle or one insurer is packed here, for a worker on this machine or another."""

import copy
import hashlib
import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

from runoff.booking.plan import LinePlan
from runoff.core.code_digest import code_digest
from runoff.core.csv_tables import Rows
from runoff.core.files import checksum
from runoff.core.forecast import Forecast
from runoff.core.triangle import Triangle
from runoff.fitting import compact, storage
from runoff.fitting.job import Job, forecast_of_loss
from tasks.execution import workers
from tasks.execution.cache import Cache
from tasks.execution.progress import log
from tasks.workspace.code_stamps import installed_code

SUBJECT_COLUMNS = ("model", "loss", "since", "lines", "method", "horizon", "rho")  # say in a log what a row is about


@dataclass(frozen=True)
class Unit:
    """A unit is one model on one or more triangles: the smallest piece of work whose result is cached.

    Attributes:
        triangles: With their outcomes, where those are known.
        jobs: The fits that the work needs. Empty if one of them has failed.
        loss: Paid or incurred.
        settings: The stage's own record of whatever else the result depends on. Its repr is part of `key`, so that
            must be the same in every process.
        code: From `code_of`. Without it the result is never cached.
        plans: For booked reserves only: how each triangle is booked from its share of the jobs.
    """

    triangles: tuple[Triangle, ...]
    jobs: tuple[Job, ...]
    loss: str
    settings: Any = None
    code: str = ""
    plans: tuple[LinePlan, ...] = ()

    @property
    def key(self) -> str:
        """The name of the result in the cache: a hash of all that it depends on."""
        job_keys = [job.key for job in self.jobs]
        fingerprints = [plan.fingerprint for plan in self.plans]
        tails = [job.tail for job in self.jobs]
        amounts = [
            {measure: values.tolist() for measure, values in triangle.values.items()} for triangle in self.triangles
        ]
        names = [triangle.key for triangle in self.triangles]  # a line with a typed range has no job to name it
        content = [self.code, names, job_keys, self.loss, repr((self.settings, fingerprints, tails)), amounts]
        return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def code_of(stage_file: str, *modules: str) -> str:
    """Return a digest of the code behind a stage's results, so that a change to it outdates those in the cache.

    Args:
        stage_file: The stage's `__file__`.
        modules: The names of the library modules that compute its results. All that they import counts too.
    """
    digests = [code_digest(module) for module in (*modules, Job.__module__)]
    return checksum(Path(stage_file)) + "".join(digests)


class BatchResult:
    """What a task returns for its batch. It is no dataclass, so that Prefect does not walk through its rows.

    Attributes:
        rows: Those of each unit, in the order of the units.
        new_fit_count: How many fits had to be made.
        fits_to_cache: By job key, the new fits of a worker that cannot reach the cache. The caller stores them.
    """

    def __init__(self, rows: list[Rows], new_fit_count: int, fits_to_cache: dict[str, bytes]) -> None:
        self.rows = rows
        self.new_fit_count = new_fit_count
        self.fits_to_cache = fits_to_cache


class Batch:
    """A batch holds the units of one task, and loads the fits that they need. A missing or damaged fit is made again.

    Args:
        units: The work to do. It may be empty, for a batch that only loads fits.
        cache: The workspace's cache, which a worker on this machine reads and writes itself.
        carries_fits: For a worker on another machine. The stored fits then travel with the batch, and new ones come
            back in its result.
    """

    def __init__(self, units: Sequence[Unit], cache: Cache, carries_fits: bool = False) -> None:
        self.units = units
        self._code_version = installed_code()
        self._cache = None if carries_fits else cache
        self._stores_compactly = cache.compact
        self._carried_fits = _read_fits(units, cache) if carries_fits else {}
        self._temporary_fits: dict[str, tuple[Forecast, ...]] = {}
        self._fits_to_cache: dict[str, bytes] = {}
        self._new_fit_count = 0

    def forecast(self, job: Job, loss: str, keep: bool = True) -> Forecast:
        """Load or make a job's fit, and return its forecast of this loss, before the tail.

        Without `keep`, a new fit is not stored, and serves only this batch.
        """
        if job.key in self._temporary_fits:
            return forecast_of_loss(self._temporary_fits[job.key], loss)
        if content := self._stored_fit(job, loss):
            with suppress(storage.DamagedError):
                return compact.load(job, content, loss)
        parts = tuple(self.forecast(part, loss, keep) for part in job.parts)
        forecasts = job.run(parts)
        self._new_fit_count += 1
        if keep:
            self._store_fit(job, forecasts)
        else:
            self._temporary_fits[job.key] = forecasts
        return forecast_of_loss(forecasts, loss)

    def forecasts(self, unit: Unit) -> tuple[Forecast, ...]:
        """Return the forecast of each of the unit's jobs, taken to ultimate."""
        return tuple(job.finish(self.forecast(job, unit.loss)) for job in unit.jobs)

    def run_each(self, work: Callable[[Unit, "Batch"], Rows]) -> BatchResult:
        """Call `work(unit, batch)` for every unit, in the worker processes, and log how each ended."""
        return self.run_in_groups(partial(_one_by_one, work), _job_keys)

    def run_in_groups(self, work: Callable[["Batch"], list[Rows]], group_of: Callable[[Unit], object]) -> BatchResult:
        """Split the units into groups, give each group to a worker process, and log how each unit ended.

        Args:
            work: Takes a batch of one group's units, and returns the rows of each.
            group_of: Neighbouring units for which this gives the same value form a group.
        """
        calls = [(self._with_units(units), work) for units in self._groups(group_of)]
        results = workers.compute_each(Batch._run_here, calls)
        self._carried_fits = {}  # frees their memory, as Prefect holds on to a task's arguments
        rows_by_unit = [rows for result in results for rows in result.rows]
        for rows in rows_by_unit:
            _log_rows(rows)
        new_fit_count = sum(result.new_fit_count for result in results)
        fits_to_cache = results[0].fits_to_cache  # only a batch that carries its fits has any, and it is one group
        return BatchResult(rows_by_unit, new_fit_count, fits_to_cache)

    def _stored_fit(self, job: Job, loss: str) -> bytes | None:
        """Return the bytes of a fit from the cache, or from those carried; None if it is not there."""
        if self._cache is None:
            return self._carried_fits.get((job.key, loss))
        return self._cache.read_fit(job.key, loss)

    def _store_fit(self, job: Job, forecasts: tuple[Forecast, ...]) -> None:
        """Write a new fit to the cache, or carry it back to the caller if the cache is out of reach."""
        content = compact.dump(job, forecasts) if self._stores_compactly else storage.dump(forecasts)
        if self._cache is not None:
            self._cache.write_fit(job.key, content)
            return
        for loss in job.losses:
            self._carried_fits[job.key, loss] = content
        self._fits_to_cache[job.key] = content

    def _groups(self, group_of: Callable[[Unit], object]) -> list[Sequence[Unit]]:
        """Group the units. They all stay together if the batch carries its fits, or one model is built from others."""
        has_composite_model = any(job.parts for unit in self.units for job in unit.jobs)
        if self._cache is None or has_composite_model:
            return [self.units]
        return [list(units) for _, units in groupby(self.units, group_of)]

    def _with_units(self, units: Sequence[Unit]) -> "Batch":
        """Return a copy of this batch that has only these units."""
        batch = copy.copy(self)
        batch.units = units
        batch._carried_fits = dict(self._carried_fits)
        batch._temporary_fits = {}
        return batch

    def _run_here(self, work: Callable[["Batch"], list[Rows]]) -> BatchResult:
        """Do the work in this process, which must have the same code as the one that packed the batch."""
        if installed_code() != self._code_version:
            raise RuntimeError("a worker has other Runoff code than this run; install the same version everywhere")
        rows = work(self)
        return BatchResult(rows, self._new_fit_count, self._fits_to_cache)


def _read_fits(units: Sequence[Unit], cache: Cache) -> dict[tuple[str, str], bytes]:
    """Read every cached fit that the units may need, by job key and loss. That includes a composite model's parts."""
    jobs = [part for unit in units for job in unit.jobs for part in job.with_parts()]
    fits = {}
    for job in jobs:
        for loss in job.losses:
            if content := cache.read_fit(job.key, loss):
                fits[job.key, loss] = content
    return fits


def _job_keys(unit: Unit) -> list[str]:
    return [job.key for job in unit.jobs]


def _one_by_one(work: Callable[[Unit, Batch], Rows], batch: Batch) -> list[Rows]:
    """Turn work on one unit into work on a batch. It is no closure, as it must be pickled for a worker."""
    return [work(unit, batch) for unit in batch.units]


def _log_rows(rows: Rows) -> None:
    """Log a line for each row that says how some work ended, or that holds a notice."""
    for table in rows.values():
        for row in table:
            subject = " ".join(str(row[column]) for column in SUBJECT_COLUMNS if column in row)
            if row.get("cause"):
                log.error("%s: %s", subject, row["cause"])
            elif "status" in row:
                log.info("%s: %s", subject, row["status"])
            elif "notice" in row:
                log.warning("%s: %s", subject, row["notice"])
