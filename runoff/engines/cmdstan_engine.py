"""The CmdStan engine, through the calls that cmdstanpy 1.3 and 2.0 share."""

import hashlib
import json
import logging
import os
import shutil
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from filelock import FileLock

from runoff.core.files import user_cache, write
from runoff.engines.interface import Chains, Effort

TRIAL_EFFORT = Effort(chains=1, warmup=20, iterations=5, adapt_delta=0.8, max_depth=5, seed=1)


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
    return _trial(_toolchain())


def _toolchain() -> str:
    """What a build depends on besides its source, so that a trial is repeated when any of it changes."""
    home = _cmdstanpy().cmdstan_path()
    names = [os.environ.get("MAKE", "make"), os.environ.get("CXX", "c++"), "g++", "clang++"]
    paths = [*filter(None, map(shutil.which, names)), f"{home}/make/local", f"{home}/makefile"]
    return json.dumps([home, names, [(path, Path(path).stat().st_mtime) for path in paths if Path(path).exists()]])


@cache
def _trial(toolchain: str) -> str | None:
    """Why a program that is known to be sound cannot be built and run. A build that worked is kept."""
    try:
        _sample(_trial_program(toolchain), {}, TRIAL_EFFORT)
    except (OSError, RuntimeError, ValueError) as error:
        return f"CmdStan cannot build or run a program here ({' '.join(str(error).split())[-300:]})"
    return None


def _trial_program(toolchain: str) -> str:
    digest = hashlib.sha256(toolchain.encode()).hexdigest()
    return f"// {digest}\nparameters {{ real x; }} model {{ x ~ normal(0, 1); }}\n"


def version() -> str:
    return "cmdstan {}.{}".format(*_cmdstanpy().cmdstan_version())


def sample(source: str, data: Mapping[str, Any], effort: Effort) -> Chains:
    """A failure is the program's only if the trial program can still be built. Otherwise it is an `OSError`."""
    try:
        return _sample(source, data, effort)
    except (RuntimeError, ValueError) as error:
        if reason := _trial_afresh(_toolchain()):
            raise OSError(f"{reason}; with fit.engine auto, the next run takes stanli") from error
        raise


@cache
def _trial_afresh(toolchain: str) -> str | None:
    (_folder(_trial_program(toolchain)) / "built").unlink(missing_ok=True)
    _trial.cache_clear()
    return _trial(toolchain)


def _sample(source: str, data: Mapping[str, Any], effort: Effort) -> Chains:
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
    cmdstanpy, folder = _cmdstanpy(), _folder(source)
    program, executable = folder / "model.stan", folder / ("model.exe" if os.name == "nt" else "model")
    folder.mkdir(parents=True, exist_ok=True)
    # One build at a time: they share CmdStan's precompiled header.
    with FileLock(folder.parent / "lock"):
        if not (folder / "built").exists():
            write(program, source)
            cmdstanpy.compile_stan_file(program, force=True)
            write(folder / "built", "")
    return cmdstanpy.CmdStanModel(exe_file=executable)


def _folder(source: str) -> Path:
    return user_cache() / "cmdstan" / hashlib.sha256((_cmdstanpy().cmdstan_path() + source).encode()).hexdigest()[:20]


def _cmdstanpy() -> ModuleType:
    import cmdstanpy

    logging.getLogger("cmdstanpy").disabled = True  # failures arrive as exceptions
    return cmdstanpy
