"""This module finds the settings that were given for one fit, and that it has no use for."""

from runoff.core.notice import Notice
from runoff.core.settings_base import Options
from runoff.fitting.job import Job
from runoff.fitting.settings import FitSettings


def unused_settings(settings: FitSettings, job: Job) -> tuple[Notice, ...]:
    """Give a notice that names the settings which neither the job nor its parts use, if there are any.

    It is not an error, as a program may give the same settings to many models.
    """
    jobs = list(job.with_parts())
    line = job.request.triangle.line
    models = {part.name for part in jobs}
    accepted_options = {name for part in jobs for name in part.model.options.model_fields}
    uses_sampler = any(part.request.source for part in jobs)

    unused = [f"the prior {name}" for name in _changed(settings.priors_of(line)) if name not in accepted_options]
    unused += [f"line_priors.{name}" for name in settings.line_priors if name != line]
    unused += [f"options.{name}" for name in settings.options if name not in models]
    if not uses_sampler:
        unused += [f"sampler.{name}" for name in _changed(settings.sampler)]
    if not unused:
        return ()
    text = f"{job.name} does not use {', '.join(unused)}, so the figures are the same without."
    return (Notice("unused_setting", text),)


def _changed(options: Options) -> list[str]:
    """Name the settings that differ from their defaults."""
    return list(options.model_dump(exclude_defaults=True))
