"""This engine runs Stan programs on CmdStan, through the calls that cmdstanpy 1.3 and 2.0 share."""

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

from runoff.core.files import user_cache
from runoff.engines import cmdstan_build
from runoff.engines.interface import Chains, Effort

# A trial only shows that a program can be built and run, so it samples next to nothing.
TRIAL_EFFORT = Effort(chains=1, warmup=20, iterations=5, adapt_delta=0.8, max_depth=5, seed=1)
TRIAL_DESCRIPTION = "a trial program"
MODEL_DESCRIPTION = "a model's Stan program"
OLDEST_FOR_CMDSTANPY_1 = (2, 27)  # versions of CmdStan
OLDEST_FOR_CMDSTANPY_2 = (2, 37)
SIGNIFICANT_DIGITS = 12  # of the draws, which CmdStan hands over as text
FOLDER_NAME_LENGTH = 20  # hex digits of a hash


def version() -> str:
    major, minor, *_ = _cmdstanpy().cmdstan_version()
    return f"cmdstan {major}.{minor}"


def sample(source: str, data: Mapping[str, Any], effort: Effort) -> Chains:
    """Build the Stan program whose text is `source`, and run NUTS on it with this data block.

    Raises:
        OSError: If it fails and a trial program can no longer be built either, so that the fault is the machine's.
    """
    try:
        return _build_and_sample(source, MODEL_DESCRIPTION, data, effort)
    except (RuntimeError, ValueError) as error:
        reason = _fresh_trial_failure(_toolchain())
        if reason:
            raise OSError(f"with fit.engine auto, the next run takes stanli, as {reason}") from error
        raise


def is_installed() -> bool:
    """Whether the user has a CmdStan where cmdstanpy looks for one, whether or not it works."""
    return bool(os.environ.get("CMDSTAN")) or (Path.home() / ".cmdstan").is_dir()


def unusable() -> str | None:
    """Say why CmdStan cannot be used here, or return None if it can."""
    if not is_installed():
        return "no CmdStan is installed (CMDSTAN is not set and ~/.cmdstan does not exist)"
    cmdstanpy = _cmdstanpy()
    try:
        home = cmdstanpy.cmdstan_path()
    except ValueError as error:
        return str(error)
    oldest = OLDEST_FOR_CMDSTANPY_1 if cmdstanpy.__version__.startswith("1.") else OLDEST_FOR_CMDSTANPY_2
    installed = cmdstanpy.cmdstan_version()
    if not installed or installed < oldest:
        return f"cmdstanpy {cmdstanpy.__version__} needs CmdStan {oldest[0]}.{oldest[1]} or later, not {home}"
    environment = cmdstan_build.inactive_environment(Path(home))
    cure = f"; activate its conda environment, {environment}" if environment else ""
    if not any(map(shutil.which, [_make_command(), "mingw32-make"])):
        return f"CmdStan needs make, which is not on PATH{cure}"
    if not any(map(shutil.which, _compiler_commands())):
        return f"CmdStan needs a C++ compiler, and none is on PATH{cure}"
    return _trial_failure(_toolchain())


def compiled(source: str, description: str = MODEL_DESCRIPTION) -> Any:
    """Get the `CmdStanModel` of a program. It is built once for each text and CmdStan, in the user's cache folder.

    Args:
        source: The program's text.
        description: What to call the program while it is being built.
    """
    executable = cmdstan_build.executable(source, _build_folder(source), description)
    return _cmdstanpy().CmdStanModel(exe_file=executable)


def _build_and_sample(source: str, description: str, data: Mapping[str, Any], effort: Effort) -> Chains:
    with tempfile.TemporaryDirectory(prefix="runoff-") as output:
        fit = compiled(source, description).sample(
            data=dict(data),
            chains=effort.chains,
            parallel_chains=min(effort.cores, effort.chains),
            seed=effort.seed,
            iter_warmup=effort.warmup,
            iter_sampling=effort.iterations,
            adapt_delta=effort.adapt_delta,
            max_treedepth=effort.max_depth,
            sig_figs=SIGNIFICANT_DIGITS,
            output_dir=output,
            show_progress=False,
        )
        variables = {
            name: draws.reshape(effort.chains, effort.iterations, *draws.shape[1:])
            for name, draws in fit.stan_variables().items()
        }
        return Chains(variables, int(fit.divergences.sum()))


def _toolchain() -> str:
    """Describe what a build depends on besides its source, so that a trial is repeated when any of it changes."""
    home = _cmdstanpy().cmdstan_path()
    commands = [_make_command(), *_compiler_commands()]
    executables = filter(None, map(shutil.which, commands))
    paths = [*executables, f"{home}/make/local", f"{home}/makefile"]
    modified_times = [(path, Path(path).stat().st_mtime) for path in paths if Path(path).exists()]
    return json.dumps([home, commands, modified_times])


def _make_command() -> str:
    return os.environ.get("MAKE", "make")


def _compiler_commands() -> list[str]:
    return [os.environ.get("CXX", "c++"), "g++", "clang++"]


@cache
def _trial_failure(toolchain: str) -> str | None:
    """Build and run a program that is known to be sound, and say why if that fails. A build that worked is kept."""
    try:
        _build_and_sample(_trial_program(toolchain), TRIAL_DESCRIPTION, {}, TRIAL_EFFORT)
    except (OSError, RuntimeError, ValueError) as error:
        one_line = " ".join(str(error).split())
        return f"CmdStan cannot build or run a program here: {one_line}"
    return None


@cache
def _fresh_trial_failure(toolchain: str) -> str | None:
    """Repeat the trial with a new build, once a process, in case the toolchain has broken since the last one."""
    marker = _build_folder(_trial_program(toolchain)) / cmdstan_build.BUILT_MARKER
    marker.unlink(missing_ok=True)
    _trial_failure.cache_clear()
    return _trial_failure(toolchain)


def _trial_program(toolchain: str) -> str:
    """Write a tiny Stan program. Its comment differs by toolchain, so that each gets a build of its own."""
    digest = hashlib.sha256(toolchain.encode()).hexdigest()
    return f"// {digest}\nparameters {{ real x; }} model {{ x ~ normal(0, 1); }}\n"


def _build_folder(source: str) -> Path:
    """The folder in which this program is built by the CmdStan in use."""
    identity = _cmdstanpy().cmdstan_path() + source
    digest = hashlib.sha256(identity.encode()).hexdigest()
    return user_cache() / "cmdstan" / digest[:FOLDER_NAME_LENGTH]


def _cmdstanpy() -> ModuleType:
    """Import cmdstanpy on first use, with its log silenced: failures arrive as exceptions."""
    import cmdstanpy

    logging.getLogger("cmdstanpy").disabled = True
    return cmdstanpy
