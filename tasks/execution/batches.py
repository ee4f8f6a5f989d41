"""Work for one triangle or one insurer, packed so that a worker needs nothing from the workspace's disk."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from runoff.core.code_digest import code_digest
from runoff.core.csv_tables import Rows
from runoff.core.files import checksum
from runoff.core.forecast import Forecast
from runoff.core.triangle import Triangle
from runoff.fitting import storage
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
    recipes: tuple[Any, ...] = ()  # for booked reserves: how each triangle is booked from its share of the jobs

    @property
    def key(self) -> str:
        values = [{measure: v.tolist() for measure, v in triangle.values.items()} for triangle in self.triangles]
        content = [
            self.code,
            [job.key for job in self.jobs],
            self.loss,
            repr((self.settings, self.recipes, [job.tail for job in self.jobs])),
            values,
        ]
        return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def code_of(stage_file: str, *modules: str) -> str:
    """A digest of a stage's own file and of the library modules that compute its results."""
    return checksum(Path(stage_file)) + "".join(map(code_digest, (*modules, Job.__module__)))


class Batch:
    """The units of one task, with the stored fits that they need. A fit that is missing or damaged is made again."""

    def __init__(self, units: Sequence[Unit], cache: Cache) -> None:
        self.units, self._code = units, installed_code()
        self.fresh: dict[str, bytes] = {}
        self._stored: dict[str, bytes | None] = {}
        waiting = [job for unit in units for job in unit.jobs]
        while waiting:
            job = waiting.pop()
            if job.key not in self._stored:
                self._stored[job.key] = cache.read_fit(job.key)
                waiting += job.parts

    def forecast(self, job: Job, loss: str) -> Forecast:
        if content := self._stored.get(job.key):
            try:
                return pick(storage.load(content), loss)
            except storage.DamagedError:
                pass
        forecasts = job.run(tuple(self.forecast(part, loss) for part in job.parts))
        self._stored[job.key] = self.fresh[job.key] = storage.dump(forecasts)
        return pick(forecasts, loss)

    def forecasts(self, unit: Unit) -> tuple[Forecast, ...]:
        """The unit's forecasts, taken to ultimate."""
        return tuple(job.finish(self.forecast(job, unit.loss)) for job in unit.jobs)

    def each(self, work: Callable[[Unit, "Batch"], Rows]) -> "Done":
        """Do `work` for every unit, and log how each ended."""
        done = workers.compute(self._each, work)
        self._stored, self.fresh = {}, {}  # Prefect holds on to a task's arguments
        for row in (row for rows in done.rows for table in rows.values() for row in table):
            _log(row)
        return done

    def _each(self, work: Callable[[Unit, "Batch"], Rows]) -> "Done":
        if installed_code() != self._code:
            raise RuntimeError("a worker has other Runoff code than this run; install the same version everywhere")
        return Done([work(unit, self) for unit in self.units], self.fresh)


class Done:
    """A task's rows, by unit, and the fits that it had to make. It is opaque so that Prefect does not walk it."""

    def __init__(self, rows: list[Rows], fresh: dict[str, bytes]) -> None:
        self.rows, self.fresh = rows, fresh


def _log(row: dict[str, Any]) -> None:
    """A line for a row that sums up some work, and one for each of its warnings."""
    subject = " ".join(str(row[column]) for column in SUBJECT if column in row)
    if row.get("cause"):
        log.error("%s: %s", subject, row["cause"])
    elif "status" in row:
        log.info("%s: %s", subject, row["status"])
    for text in filter(None, row.get("warnings", "").split(" | ")):
        log.warning("%s: %s", subject, text)
