"""The fits that the fit stage recorded, as the later stages find them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

import pandas as pd

from runoff.core.forecast import Forecast
from runoff.core.seeds import derive_seed
from runoff.core.triangle import Triangle
from runoff.engines.sampler import choose_engine
from runoff.errors import InputError
from runoff.fitting.job import Job
from runoff.fitting.plan import plan
from runoff.intake.lines import books
from runoff.scoring.rows import FIT_KEY
from tasks.execution.batches import Batch, Unit
from tasks.execution.cache import Cache
from tasks.execution.retained import Retained
from tasks.workspace.checks import require_own_lines
from tasks.workspace.folder import FIT_INDEX, Workspace
from tasks.workspace.settings import Settings


def job_for(workspace: Workspace, triangle: Triangle, model: str, loss: str, engine: str) -> Job:
    settings, tail = workspace.settings, workspace.settings.tail.of(triangle.line, loss)
    return plan(triangle, model, loss, settings.fit, settings.seed, engine, root=workspace.root, tail=tail)


class RecordedFits:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.index = workspace.read(FIT_INDEX)
        self.triangles = workspace.triangles()
        require_own_lines(workspace)
        self._rows = {tuple(row[name] for name in FIT_KEY): row for row in self.index.to_dict("records")}

    def status(self, triangle: Triangle, model: str, loss: str) -> str | None:
        """None if the model was not asked for."""
        return self._rows.get((*triangle.key.values(), model, loss), {}).get("status")

    def job(self, triangle: Triangle, model: str, loss: str) -> Job | None:
        """The job of a fit that gave a forecast."""
        if self.status(triangle, model, loss) in (None, "failed"):
            return None
        row, cache = self._rows[*triangle.key.values(), model, loss], Cache.of(self.workspace)
        for engine in self._engines:
            job = job_for(self.workspace, triangle, model, loss, engine)
            if job.key == row["key"]:
                if not cache.fit_path(job.key, loss):
                    self.share(job)
                return job
        raise InputError(
            f"the {model} fit of {triangle.name} in {FIT_INDEX} was made with other data, settings, code or engine; "
            "make it again with `runoff run --force`"
        )

    def share(self, job: Job) -> None:
        """Let the cache use this fit's retained files, if it has any."""
        if files := Retained(self.workspace.root, job.request.triangle).files_of(job):
            Cache.of(self.workspace).share(job.key, files)

    @cached_property
    def _engines(self) -> list[str]:
        """Those that the recorded fits may come from, whatever the settings now say."""
        on_cmdstan = self.index["engine"].str.startswith("cmdstan").any()
        return list(dict.fromkeys([choose_engine("auto") if on_cmdstan else "stanli", "stanli"]))

    def unit(self, triangles: Sequence[Triangle], model: str, loss: str, settings: object, code: str) -> Unit:
        """Work on one model's fits of these triangles, with their tails. It has no jobs if any of the fits failed."""
        jobs = tuple(job for triangle in triangles if (job := self.job(triangle, model, loss)))
        if len(jobs) < len(triangles):
            return Unit(tuple(triangles), (), loss, settings)
        return Unit(tuple(triangles), jobs, loss, settings, code)

    def forecasts(self, triangle: Triangle, pairs: Iterable[tuple[str, str]]) -> list[Forecast]:
        """Load these models' fits here and now, leaving out those that failed."""
        units = [unit for pair in pairs if (unit := self.unit([triangle], *pair, None, "")).jobs]
        return [self.here().forecasts(unit)[0] for unit in units]

    def here(self) -> Batch:
        """To load fits in this process."""
        return Batch([], Cache.of(self.workspace))

    def paid_models(self, names: Iterable[str]) -> list[str]:
        """Those of `names` that were fitted to paid losses."""
        return [name for name in names if (name, "paid") in self.workspace.settings.fit.wanted()]

    def insurers(self, fewest: int = 2) -> list[tuple[str, list[Triangle]]]:
        """The basis and triangles of each insurer, valuation date and basis that has at least this many lines."""
        groups = defaultdict(list)
        for triangle in self.triangles:
            groups[triangle.valuation, triangle.group].append(triangle)
        return [book for own in groups.values() for book in books(own).items() if len(book[1]) >= fewest]

    def lead(self) -> tuple[str, str]:
        return lead_of(self.workspace.settings, self.index)

    def seed(self, *names: object) -> int:
        return derive_seed(self.workspace.settings.seed, *names)


def lead_of(settings: Settings, index: pd.DataFrame | None) -> tuple[str, str]:
    """The named model; or else the first with a margin, or on paid losses, that failed on few triangles."""
    pairs = [pair for pair in settings.fit.wanted() if settings.report.model in (None, pair[0])]
    failures = {} if index is None else (index["status"] == "failed").groupby([index["model"], index["loss"]]).mean()
    order = {name: place for place, name in enumerate(settings.margin.models)}
    return min(pairs, key=lambda pair: (pair[1] != "paid", failures.get(pair, 0) > 0.1, order.get(pair[0], len(order))))


def span(triangles: Iterable[Triangle]) -> str:
    """The `period` of several lines together: from the earliest origin to the latest."""
    origins = sorted(pair for triangle in triangles for pair in zip(triangle.starts, triangle.origins, strict=True))
    return f"{origins[0][1]}-{origins[-1][1]}"
