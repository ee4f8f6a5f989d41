"""The later stages find here the fits that the fit stage recorded in its index, data/fits.csv."""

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
from runoff.fitting.settings import ModelKey
from runoff.scoring.rows import FIT_KEY
from tasks.execution.batches import Batch, Unit
from tasks.execution.cache import Cache
from tasks.execution.retained import Retained
from tasks.workspace.checks import require_settings_fit_the_lines
from tasks.workspace.folder import FIT_INDEX, Workspace


def job_for(workspace: Workspace, triangle: Triangle, model: str, loss: str, engine: str) -> Job:
    """Plan the fit of one model to one loss of a triangle, on this Stan engine and with the workspace's settings."""
    settings = workspace.settings
    tail = settings.tail.of(triangle.line, loss)
    return plan(triangle, model, loss, settings.fit, settings.seed, engine, root=workspace.root, tail=tail)


def recorded_engine(index: pd.DataFrame | None) -> str:
    """Name the engine that the fits of an index come from, whatever the settings now say. With no index, stanli."""
    on_cmdstan = index is not None and index["engine"].str.startswith("cmdstan").any()
    return choose_engine("auto") if on_cmdstan else "stanli"


def failures_in(index: pd.DataFrame) -> dict[str, str]:
    """Return, by job key, why each model of an index could not be fitted.

    A fit that failed only in its tail is left out, as it can still take another tail.
    """
    if "fitted" not in index:  # an index from 0.2.0 does not say
        return {}
    failed = index[~index["fitted"]]
    return dict(zip(failed["key"], failed["cause"], strict=True))


class RecordedFits:
    """Looks up the job and the status of each fit that the fit stage recorded.

    Attributes:
        workspace: Where the fit stage has run.
        triangles: The selected triangles.
        engine: The Stan engine that made the fits.
        failures: By job key, why a model could not be fitted.
    """

    def __init__(self, workspace: Workspace) -> None:
        index = workspace.read(FIT_INDEX)
        self.workspace = workspace
        self.triangles = workspace.triangles()
        self.engine = recorded_engine(index)
        self.failures = failures_in(index)
        require_settings_fit_the_lines(workspace)
        self._index_rows = {tuple(row[column] for column in FIT_KEY): row for row in index.to_dict("records")}

    def status(self, triangle: Triangle, model: str, loss: str) -> str | None:
        """Return how a fit ended, or None if the model was not asked for."""
        row = self._index_rows.get((*triangle.key.values(), model, loss), {})
        return row.get("status")

    def job(self, triangle: Triangle, model: str, loss: str) -> Job | None:
        """Return the job of a fit, or None if it gave no forecast. If the fit is only retained, the cache links to it.

        Raises:
            InputError: If the recorded fit is stale: today's job has another key.
        """
        if self.status(triangle, model, loss) in (None, "failed"):
            return None
        job = job_for(self.workspace, triangle, model, loss, self.engine)
        recorded_key = self._index_rows[*triangle.key.values(), model, loss]["key"]
        if job.key != recorded_key:
            raise InputError(
                f"the {model} fit of {triangle.name} in {FIT_INDEX} was made with other data, settings, code or "
                "engine; make it again with `runoff run --force`"
            )
        if not Cache.for_workspace(self.workspace).fit_path(job.key, loss):
            self.link_retained(job)
        return job

    def require_current(self, triangle: Triangle) -> None:
        """Refuse a triangle whose recorded fits are stale, and put those that are only retained into the cache."""
        for model, loss in self.workspace.settings.fit.wanted():
            self.job(triangle, model, loss)

    def link_retained(self, job: Job) -> None:
        """Let the cache use this fit's retained files, if it has any."""
        if files := Retained(self.workspace.root, job.request.triangle).files_of(job):
            Cache.for_workspace(self.workspace).link_fit(job.key, files)

    def unit(
        self, triangles: Sequence[Triangle], model: str, loss: str, settings: object = None, code: str = ""
    ) -> Unit:
        """Plan work on one model's fits of these triangles. The unit has no jobs if any of the fits failed.

        Args:
            triangles: One line, or several of an insurer.
            model: The model's name.
            loss: Paid or incurred.
            settings: The stage's record of what else the result depends on.
            code: The digest of the stage's code, from `code_of`. Without it the result is not cached.
        """
        jobs = [self.job(triangle, model, loss) for triangle in triangles]
        successful = tuple(job for job in jobs if job)
        if len(successful) < len(triangles):
            return Unit(tuple(triangles), (), loss, settings)
        return Unit(tuple(triangles), successful, loss, settings, code)

    def forecasts(self, triangle: Triangle, models: Iterable[ModelKey]) -> list[Forecast]:
        """Load these models' forecasts to ultimate in this process, leaving out those that failed."""
        units = [self.unit([triangle], model, loss) for model, loss in models]
        return [forecast for unit in units for forecast in self.loader().forecasts(unit)]

    def loader(self) -> Batch:
        """Return a batch with no work, which loads fits in this process."""
        return Batch([], Cache.for_workspace(self.workspace))

    def paid_models(self, names: Iterable[str]) -> list[str]:
        """Return those of `names` that were fitted to paid losses."""
        fitted = self.workspace.settings.fit.wanted()
        return [name for name in names if ModelKey(name, "paid") in fitted]

    def insurers(self, fewest_lines: int = 2) -> list[Portfolio]:
        """Group the triangles by insurer, valuation date and basis, and return the groups with enough lines."""
        return [portfolio for portfolio in portfolios(self.triangles) if len(portfolio.lines) >= fewest_lines]

    def seed(self, *names: object) -> int:
        """Derive from the run's seed one for the piece of work that `names` identify."""
        return derive_seed(self.workspace.settings.seed, *names)
