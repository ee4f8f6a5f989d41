"""The page gets its models' forecasts here, quickly enough to answer a click."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from runoff.booking.fitted_models import NotFittedError
from runoff.core.forecast import Forecast
from runoff.errors import InputError
from runoff.fitting import compact, storage
from runoff.fitting.job import Job, forecast_of_loss
from runoff.methods.tails.options import TailOptions
from tasks.execution.cache import Cache
from tasks.execution.recorded_fits import failures_in
from tasks.execution.retained import Retained
from tasks.workspace.folder import FIT_INDEX, Workspace

LINES_IN_MEMORY = 2  # the one that is open, and one whose total is being worked out
TAILS_IN_MEMORY = 3  # of each fit, so that undo and redo are quick


class _FitKey(NamedTuple):
    """This names one forecast of a job. A joint model's job has one for paid and one for incurred."""

    job_key: str
    loss: str


@dataclass
class _CachedFit:
    """One forecast that the page has needed.

    Attributes:
        before_tail: The fit, or why it failed. If no run has stored it, it is None until it is made.
        is_stored: Whether a run has stored a sound fit.
        by_tail: The forecast under each of the latest few tails, with the most recently used last.
    """

    before_tail: Forecast | InputError | None
    is_stored: bool
    by_tail: dict[TailOptions, Forecast] = field(default_factory=dict)


class QuickFits:
    """A book's source of forecasts, which takes a run's fits where they are of these very data and settings.

    Others are made now, unless they need Stan.
    """

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._fits_of_line = lru_cache(LINES_IN_MEMORY)(_no_fits_yet)

    def offers(self, job: Job, loss: str) -> bool:
        """Whether to show this model where it is only for comparison: yes if a run has fitted it already."""
        return self._cached(job, loss).is_stored

    def forecast(self, job: Job, loss: str) -> Forecast:
        """The job's forecast of `loss`, paid or incurred, with the job's tail. Raises InputError if it has none."""
        cached = self._cached(job, loss)
        if cached.before_tail is None:
            cached.before_tail = _fit_now(job, loss)
        fit = cached.before_tail
        if isinstance(fit, InputError):
            raise type(fit)(str(fit))  # a copy, so that the cached error gathers no traceback
        forecast = cached.by_tail.pop(job.tail, None) or job.finish(fit)
        oldest_first = [*cached.by_tail.items(), (job.tail, forecast)]
        cached.by_tail = dict(oldest_first[-TAILS_IN_MEMORY:])
        return forecast

    def _cached(self, job: Job, loss: str) -> _CachedFit:
        """The entry of this forecast in memory, which starts as whatever a run has stored."""
        fits = self._fits_of_line(job.request.triangle.name)
        key = _FitKey(job.key, loss)
        if key not in fits:
            stored = self._load_stored(job, loss)
            fits[key] = _CachedFit(stored, is_stored=isinstance(stored, Forecast))
        return fits[key]

    def _load_stored(self, job: Job, loss: str) -> Forecast | InputError | None:
        """What the last run made of this job, which may be its failure; None if there is nothing to be had."""
        workspace = self._workspace
        if not (workspace.root / FIT_INDEX).exists():
            return None
        path = Cache.for_workspace(workspace).fit_path(job.key, loss)
        if path is None:
            retained = Retained(workspace.root, job.request.triangle)
            path = retained.files_of(job).get(loss)
        if path is None:
            cause = failures_in(workspace.read(FIT_INDEX)).get(job.key)
            return None if cause is None else InputError(cause)
        with suppress(storage.DamagedError, FileNotFoundError):  # a run may be moving it
            return compact.load(job, path.read_bytes(), loss)
        return None


def _no_fits_yet(_line_name: str) -> dict[_FitKey, _CachedFit]:
    """An empty store for one line's fits. `lru_cache` keeps it by the line's name, and drops the oldest."""
    return {}


def _fit_now(job: Job, loss: str) -> Forecast | InputError:
    """Fit a quick model, before its tail. A failure is returned, so that it can be cached too."""
    needs_stan = any(part.request.source for part in job.with_parts())
    if needs_stan:  # it would take too long for a click
        return NotFittedError("it has no fit of these data yet; run the pipeline")
    try:
        return forecast_of_loss(job.run(), loss)
    except InputError as error:
        return InputError(str(error))
