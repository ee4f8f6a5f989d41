"""A workspace's triangles and fits, booked under any selections as the pipeline would book them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

from runoff.booking.booked import Booked
from runoff.booking.estimates import Estimates
from runoff.booking.opening import Opening
from runoff.booking.roll_forward import rolled_forward
from runoff.booking.selections_file import Selections
from runoff.core.forecast import Forecast
from runoff.core.triangle import Triangle
from runoff.engines.sampler import choose_engine
from runoff.errors import InputError
from runoff.fitting import compact, storage
from runoff.fitting.job import Job, pick
from runoff.intake import tidy
from runoff.methods.tails.options import TailOptions
from tasks.execution.bookings import context_of
from tasks.execution.cache import Cache
from tasks.execution.recorded_fits import job_for, lead_of
from tasks.execution.retained import Retained
from tasks.workspace import source_data
from tasks.workspace.folder import FIT_INDEX, Workspace

LINES_IN_MEMORY = 2  # the one that is open, and one whose total is being worked out
TAILS_IN_MEMORY = 3


class Desk:
    """It reads the input files themselves, so it never shows an earlier run's data. It writes nothing."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self._signature = workspace, _signature(workspace)
        self.source: dict[str, Any] = {}
        if workspace.settings.pull.source == "cas":  # a page must not start a download
            table = tidy.read_table(workspace.existing("data/triangles.parquet"))
        else:
            table, self.source = source_data.pulled(workspace)
        self.triangles = workspace.triangles(source_data.selected(workspace, table)[0])
        self.line_names = source_data.line_names(workspace, table)
        index = workspace.read(FIT_INDEX) if (workspace.root / FIT_INDEX).exists() else None
        self._lead = ":".join(lead_of(workspace.settings, index))
        self._on_cmdstan = index is not None and index["engine"].str.startswith("cmdstan").any()
        self._fits = lru_cache(LINES_IN_MEMORY)(lambda triangle: Fits(self._jobs(triangle), workspace))
        self.opening = cache(self._opening)

    @property
    def is_current(self) -> bool:
        return _signature(self.workspace) == self._signature

    def booked(self, triangle: Triangle, selections: Selections, every_model: bool) -> tuple[Booked, list[str]]:
        """With notes on selections of an earlier valuation. The models that it rests on are fitted if need be."""
        choices, notes = rolled_forward(selections.of(triangle), triangle, self.opening(triangle))
        fits, named = self._fits(triangle), set(choices.named)
        headline = next((name for name in (self._lead, *fits.jobs) if not fits.refused(name)), self._lead)
        needed = [name for name in fits.jobs if name == headline or {name, name.partition(":")[0]} & named]
        models = {
            name: fits.finished(name, getattr(choices, name.partition(":")[2]).tail)
            for name in fits.jobs
            if name in needed or (every_model and fits.stored(name))
        }
        estimates = Estimates(triangle.without_outcomes(), choices, context_of(self.workspace.settings, triangle))
        return Booked(estimates, models, headline), notes

    def _opening(self, triangle: Triangle) -> Opening | None:
        retained, basis = Retained(self.workspace.root, triangle), self.workspace.settings.margin.basis
        return retained.opening() or retained.opening_of_a_fit(self._lead, basis(self.workspace.root))

    def _jobs(self, triangle: Triangle) -> dict[str, Job]:
        engine = choose_engine("auto") if self._on_cmdstan else "stanli"
        return {
            ":".join(pair): job_for(self.workspace, triangle, *pair, engine)
            for pair in self.workspace.settings.fit.wanted()
        }


class Fits:
    """One triangle's, by `name:loss`. A run's are used where they are of these very data and settings."""

    def __init__(self, jobs: dict[str, Job], workspace: Workspace) -> None:
        self.jobs, self._workspace = jobs, workspace
        self.stored, self._fitted = cache(self._stored), cache(self._fit)
        self._finished: dict[str, dict[TailOptions, Forecast | InputError]] = {name: {} for name in jobs}

    def refused(self, name: str) -> bool:
        return not _needs_stan([self.jobs[name]]) and isinstance(self._fitted(name), InputError)

    def finished(self, name: str, tail: TailOptions | None) -> Forecast | InputError:
        job, kept = replace(self.jobs[name], tail=tail or self.jobs[name].tail), self._finished[name]
        if (found := kept.pop(job.tail, None)) is None:
            found = self._fitted(name)
            try:
                found = job.finish(found) if isinstance(found, Forecast) else found
            except InputError as error:
                found = error
        self._finished[name] = dict([*kept.items(), (job.tail, found)][-TAILS_IN_MEMORY:])
        return found

    def _stored(self, name: str) -> Forecast | None:
        job, workspace, loss = self.jobs[name], self._workspace, name.partition(":")[2]
        if not (workspace.root / FIT_INDEX).exists():
            return None
        path = Cache.of(workspace).fit_path(job.key, loss)
        path = path or Retained(workspace.root, job.request.triangle).files_of(job).get(loss)
        with suppress(storage.DamagedError, FileNotFoundError):  # a run may be moving it
            return compact.load(job, path.read_bytes(), loss) if path else None
        return None

    def _fit(self, name: str) -> Forecast | InputError:
        """Stan's models take too long for a click."""
        if stored := self.stored(name):
            return stored
        if _needs_stan([self.jobs[name]]):
            return InputError("it has no fit of these data yet; run the pipeline")
        try:
            return pick(self.jobs[name].run(), name.partition(":")[2])
        except InputError as error:
            return error


def _needs_stan(jobs: Sequence[Job]) -> bool:
    return any(job.request.source or _needs_stan(job.parts) for job in jobs)


def _signature(workspace: Workspace) -> list[tuple[int, int] | None]:
    pull = workspace.settings.pull
    paths = [workspace.root / name for name in ("params.yaml", FIT_INDEX, *pull.files, pull.premium) if name]
    return [(path.stat().st_mtime_ns, path.stat().st_size) if path.exists() else None for path in paths]
