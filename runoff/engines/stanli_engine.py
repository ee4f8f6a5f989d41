"""This engine runs Stan programs on stanli: Stan's compiler and sampler in a wheel, with no C++ toolchain."""

from collections.abc import Mapping
from functools import lru_cache
from importlib import metadata
from typing import Any

from runoff.engines.interface import Chains, Effort


def version() -> str:
    return f"stanli {metadata.version('stanli')}"


def sample(source: str, data: Mapping[str, Any], effort: Effort) -> Chains:
    """Run NUTS on the Stan program whose text is `source`, with this data block."""
    import stanli

    model = stanli.Model(mir=_parsed(source), data=dict(data), seed=effort.seed)
    fit = model.sample(
        chains=effort.chains,
        seed=effort.seed,
        warmup=effort.warmup,
        samples=effort.iterations,
        delta=effort.adapt_delta,
        max_depth=effort.max_depth,
        parallel_chains=min(effort.cores, effort.chains),
        refresh=0,
    )
    variables = {name: fit.draws(name) for name in fit.variables}
    return Chains(variables, int(fit.divergences.sum()))


@lru_cache(32)
def _parsed(source: str) -> str:
    """Parse a program into Stan's intermediate form, MIR.

    It is cached, as parsing takes a third as long as sampling a small triangle.
    """
    import stanli

    return str(stanli.stan_to_mir(source))
