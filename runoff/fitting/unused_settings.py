"""Settings that were given for one fit, and that it has no use for."""

from runoff.core.notice import Notice
from runoff.core.settings_base import Options
from runoff.fitting.job import Job
from runoff.fitting.settings import FitSettings


def unused_settings(settings: FitSettings, job: Job) -> tuple[Notice, ...]:
    """A notice and not an error, as a program may give the same settings to many models."""
    jobs, line = list(job.with_parts()), job.request.triangle.line
    taken = {name for each in jobs for name in each.model.options.model_fields}
    unused = [
        *(f"the prior {name}" for name in _changed(settings.priors_of(line)) if name not in taken),
        *(f"line_priors.{name}" for name in settings.line_priors if name != line),
        *(f"options.{name}" for name in settings.options if name not in {each.name for each in jobs}),
        *(f"sampler.{name}" for name in _changed(settings.sampler) if not any(each.request.source for each in jobs)),
    ]
    if not unused:
        return ()
    text = f"{job.name} does not use {', '.join(unused)}, so the figures are the same without."
    return (Notice("unused_setting", text),)


def _changed(options: Options) -> list[str]:
    return list(options.model_dump(exclude_defaults=True))
