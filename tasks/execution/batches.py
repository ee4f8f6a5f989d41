"""Work for one triangle or one insurer, packed for a worker on this machine or another."""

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
from runoff.fitting.job import Job, pick
from tasks.execution import workers
from tasks.execution.cache import Cache
from tasks.execution.progress import log
from tasks.workspace.code_stamps import installed_code

SUBJECT = ("model", "loss", "since", "lines", "method", "horizon", "rho")


@dataclass(frozen=True)
class Unit:
    """One model on one or more triangles: the smallest piece of work whose result is kept."""

    triangles: tuple[Triangle, ...]  # with outcomes
    jobs: tuple[Job, ...]
    loss: str
    settings: Any = None  # whatever else the result depends on; its repr must be stable
    code: str = ""  # from `code_of`; without it the result is never kept
    plans: tuple[LinePlan, ...] = ()  # for booked reserves: how each triangle is booked from its share of the jobs

    @property
    def key(self) -> str:
        values = [{measure: v.tolist() for measure, v in triangle.values.items()} for triangle in self.triangles]
        content = [
            self.code,
            [job.key for job in self.jobs],
            self.loss,
            repr((self.settings, [plan.fingerprint for plan in self.plans], [job.tail for job in self.jobs])),
            values,
        ]
        return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def code_of(stage_file: str, *modules: str) -> str:
    """A digest of a stage's own file and of the library modules that compute its results."""
    return checksum(Path(stage_file)) + "".join(map(code_digest, (*modules, Job.__module__)))


class Batch:
    """The units of one task, and the stored fits that they need. A fit that is missing or damaged is made again.

    A worker on this machine reads and writes the cache itself. With `carried`, the fits travel with the batch.
    """

    def __init__(self, units: Sequence[Unit], cache: Cache, carried: bool = False) -> None:
        self.units, self._code, self._cache = units, installed_code(), None if carried else cache
        self._compact, self.made = cache.compact, 0
        self.fresh: dict[str, bytes] = {}  # for the caller to keep
        self._passing: dict[str, tuple[Forecast, ...]] = {}
        self._at_hand = {
            (job.key, loss): content
            for unit in (units if carried else ())
            for whole in unit.jobs
            for job in whole.with_parts()
            for loss in job.losses
            if (content := cache.read_fit(job.key, loss))
        }

    def forecast(self, job: Job, loss: str, keep: bool = True) -> Forecast:
        """A fit that is not to be kept serves only this batch."""
        if job.key in self._passing:
            return pick(self._passing[job.key], loss)
        if content := self._at_hand.get((job.key, loss)) or (self._cache and self._cache.read_fit(job.key, loss)):
            with suppress(storage.DamagedError):
                return compact.load(job, content, loss)
        forecasts = job.run(tuple(self.forecast(part, loss, keep) for part in job.parts))
        self.made += 1
        if not keep:
            self._passing[job.key] = forecasts
            return pick(forecasts, loss)
        content = compact.dump(job, forecasts) if self._compact else storage.dump(forecasts)
        if self._cache:
            self._cache.write_fit(job.key, content)
        else:
            self._at_hand |= {(job.key, each): content for each in job.losses}
            self.fresh[job.key] = content
        return pick(forecasts, loss)

    def forecasts(self, unit: Unit) -> tuple[Forecast, ...]:
        """The unit's forecasts, taken to ultimate."""
        return tuple(job.finish(self.forecast(job, unit.loss)) for job in unit.jobs)

    def each(self, work: Callable[[Unit, "Batch"], Rows]) -> "Done":
        """Do `work` for every unit, and log how each ended."""
        return self.each_group(partial(_one_by_one, work), lambda unit: [job.key for job in unit.jobs])

    def each_group(self, work: Callable[["Batch"], list[Rows]], by: Callable[[Unit], object]) -> "Done":
        """Neighbouring units that are alike go to one worker. So do all, if one model is built from others."""
        whole = self._cache is None or any(job.parts for unit in self.units for job in unit.jobs)
        groups = [self.units] if whole else [list(units) for _, units in groupby(self.units, by)]
        parts = workers.compute_each(Batch._do, [(self._of(units), work) for units in groups])
        self._at_hand = {}  # Prefect holds on to a task's arguments
        done = Done([rows for part in parts for rows in part.rows], sum(part.made for part in parts), parts[0].fresh)
        for row in (row for rows in done.rows for table in rows.values() for row in table):
            _log(row)
        return done

    def _of(self, units: Sequence[Unit]) -> "Batch":
        part = copy.copy(self)
        part.units, part._at_hand, part._passing = units, dict(self._at_hand), {}
        return part

    def _do(self, work: Callable[["Batch"], list[Rows]]) -> "Done":
        if installed_code() != self._code:
            raise RuntimeError("a worker has other Runoff code than this run; install the same version everywhere")
        return Done(work(self), self.made, self.fresh)


class Done:
    """A task's rows, by unit, and the fits that it had to make. It is opaque so that Prefect does not walk it."""

    def __init__(self, rows: list[Rows], made: int, fresh: dict[str, bytes]) -> None:
        self.rows, self.made, self.fresh = rows, made, fresh


def _one_by_one(work: Callable[[Unit, Batch], Rows], batch: Batch) -> list[Rows]:
    return [work(unit, batch) for unit in batch.units]


def _log(row: dict[str, Any]) -> None:
    """A line for a row that sums up some work, or that holds a notice."""
    subject = " ".join(str(row[column]) for column in SUBJECT if column in row)
    if row.get("cause"):
        log.error("%s: %s", subject, row["cause"])
    elif "status" in row:
        log.info("%s: %s", subject, row["status"])
    elif "notice" in row:
        log.warning("%s: %s", subject, row["notice"])
