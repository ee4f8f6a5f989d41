"""The CmdStan engine, through the calls that cmdstanpy 1.3 and 2.0 share."""

import hashlib
import logging
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from filelock import FileLock

from runoff.core.files import write
from runoff.engines.interface import Chains, Effort


def unusable() -> str | None:
    """Why CmdStan cannot be used here, or None if it can."""
    if not (os.environ.get("CMDSTAN") or (Path.home() / ".cmdstan").is_dir()):
        return "no CmdStan is installed (CMDSTAN is not set and ~/.cmdstan does not exist)"
    cmdstanpy = _cmdstanpy()
    try:
        home = cmdstanpy.cmdstan_path()
    except ValueError as error:
        return str(error)
    oldest = (2, 27) if cmdstanpy.__version__.startswith("1.") else (2, 37)
    if (cmdstanpy.cmdstan_version() or (0, 0)) < oldest:
        return f"cmdstanpy {cmdstanpy.__version__} needs CmdStan {oldest[0]}.{oldest[1]} or later, not {home}"
    if not any(map(shutil.which, [os.environ.get("MAKE", "make"), "mingw32-make"])):
        return "CmdStan needs make, which is not on PATH"
    if not any(map(shutil.which, [os.environ.get("CXX", "c++"), "g++", "clang++"])):
        return "CmdStan needs a C++ compiler, and none is on PATH"
    return None


def version() -> str:
    return "cmdstan {}.{}".format(*_cmdstanpy().cmdstan_version())


def sample(source: str, data: Mapping[str, Any], effort: Effort) -> Chains:
    with tempfile.TemporaryDirectory(prefix="runoff-") as output:
        fit = compiled(source).sample(
            data=dict(data),
            chains=effort.chains,
            parallel_chains=min(effort.cores, effort.chains),
            seed=effort.seed,
            iter_warmup=effort.warmup,
            iter_sampling=effort.iterations,
            adapt_delta=effort.adapt_delta,
            max_treedepth=effort.max_depth,
            sig_figs=12,
            output_dir=output,
            show_progress=False,
        )
        variables = {
            name: draws.reshape(effort.chains, effort.iterations, *draws.shape[1:])
            for name, draws in fit.stan_variables().items()
        }
        return Chains(variables, int(fit.divergences.sum()))


def compiled(source: str) -> Any:
    """The program's executable, built once for each source text and CmdStan, in the user's cache folder."""
    cmdstanpy = _cmdstanpy()
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "runoff" / "cmdstan"
    folder = cache / hashlib.sha256((cmdstanpy.cmdstan_path() + source).encode()).hexdigest()[:20]
    program, executable = folder / "model.stan", folder / ("model.exe" if os.name == "nt" else "model")
    folder.mkdir(parents=True, exist_ok=True)
    # One build at a time: they share CmdStan's precompiled header.
    with FileLock(cache / "lock"):
        if not (folder / "built").exists():
            write(program, source)
            cmdstanpy.compile_stan_file(program, force=True)
            write(folder / "built", "")
    return cmdstanpy.CmdStanModel(exe_file=executable)


def _cmdstanpy() -> ModuleType:
    import cmdstanpy

    logging.getLogger("cmdstanpy").disabled = True  # failures arrive as exceptions
    return cmdstanpy
