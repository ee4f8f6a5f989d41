"""The fits that the fit stage recorded, as the later stages find them."""

from collections.abc import Iterable, Sequence

import pandas as pd

from runoff.booking.totals import Portfolio, portfolios
from runoff.core.forecast import Forecast
from runoff.core.seeds import derive_seed
from runoff.core.triangle import Triangle
from runoff.engines.sampler import choose_engine
from runoff.errors import InputError
from runoff.fitting.job import Job
from runoff.fitting.plan import plan
from runoff.scoring.rows import FIT_KEY
from tasks.execution.batches import Batch, Unit
from tasks.execution.cache import Cache
from tasks.execution.retained import Retained
from tasks.workspace.checks import require_settings_fit_the_lines
from tasks.workspace.folder import FIT_INDEX, Workspace


def job_for(workspace: Workspace, triangle: Triangle, model: str, loss: str, engine: str) -> Job:
    settings, tail = workspace.settings, workspace.settings.tail.of(triangle.line, loss)
    return plan(triangle, model, loss, settings.fit, settings.seed, engine, root=workspace.root, tail=tail)


def recorded_engine(index: pd.DataFrame | None) -> str:
    """The engine that the fits of an index come from, whatever the settings now say."""
    on_cmdstan = index is not None and index["engine"].str.startswith("cmdstan").any()
    return choose_engine("auto") if on_cmdstan else "stanli"


def failures_in(index: pd.DataFrame) -> dict[str, str]:
    """By job key, why a model could not be fitted. One that failed only in its tail can still take another."""
    failed = index[~index["fitted"]] if "fitted" in index else index[:0]  # an index from 0.2.0 does not say
    return dict(zip(failed["key"], failed["cause"], strict=True))


class RecordedFits:
    """The selected triangles, and the jobs and statuses of their fits."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.index = workspace.read(FIT_INDEX)
        self.triangles = workspace.triangles()
        self.engine = recorded_engine(self.index)
        self.failures = failures_in(self.index)
        require_settings_fit_the_lines(workspace)
        self._rows = {tuple(row[name] for name in FIT_KEY): row for row in self.index.to_dict("records")}

    def status(self, triangle: Triangle, model: str, loss: str) -> str | None:
        """None if the model was not asked for."""
        return self._rows.get((*triangle.key.values(), model, loss), {}).get("status")

    def job(self, triangle: Triangle, model: str, loss: str) -> Job | None:
        """The job of a fit that gave a forecast."""
        if self.status(triangle, model, loss) in (None, "failed"):
            return None
        job = job_for(self.workspace, triangle, model, loss, self.engine)
        if job.key != self._rows[*triangle.key.values(), model, loss]["key"]:
            raise InputError(
                f"the {model} fit of {triangle.name} in {FIT_INDEX} was made with other data, settings, code or "
                "engine; make it again with `runoff run --force`"
            )
        if not Cache.of(self.workspace).fit_path(job.key, loss):
            self.share(job)
        return job

    def require_current(self, triangle: Triangle) -> None:
        """Refuse a triangle whose recorded fits are stale, and put those that are only retained into the cache."""
        for key in self.workspace.settings.fit.wanted():
            self.job(triangle, *key)

    def share(self, job: Job) -> None:
        """Let the cache use this fit's retained files, if it has any."""
        if files := Retained(self.workspace.root, job.request.triangle).files_of(job):
            Cache.of(self.workspace).share(job.key, files)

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

    def insurers(self, fewest: int = 2) -> list[Portfolio]:
        """Each insurer, valuation date and basis that has at least this many lines."""
        return [portfolio for portfolio in portfolios(self.triangles) if len(portfolio.lines) >= fewest]

    def seed(self, *names: object) -> int:
        return derive_seed(self.workspace.settings.seed, *names)
