"""Settings that were given for one fit, and that it has no use for."""

from collections.abc import Iterator

from runoff.core.settings_base import Options
from runoff.fitting.job import Job
from runoff.fitting.settings import FitSettings


def unused_settings(settings: FitSettings, job: Job) -> tuple[str, ...]:
    """A warning and not an error, as a program may give the same settings to many models."""
    jobs, line = list(_with_parts(job)), job.request.triangle.line
    taken = {name for each in jobs for name in each.model.options.model_fields}
    unused = [
        *(f"the prior {name}" for name in _changed(settings.priors_of(line)) if name not in taken),
        *(f"line_priors.{name}" for name in settings.line_priors if name != line),
        *(f"options.{name}" for name in settings.options if name not in {each.name for each in jobs}),
        *(f"sampler.{name}" for name in _changed(settings.sampler) if not any(each.request.source for each in jobs)),
    ]
    return (f"{job.name} does not use {', '.join(unused)}, so the figures are the same without.",) if unused else ()


def _with_parts(job: Job) -> Iterator[Job]:
    yield job
    for part in job.parts:
        yield from _with_parts(part)


def _changed(options: Options) -> list[str]:
    return list(options.model_dump(exclude_defaults=True))
