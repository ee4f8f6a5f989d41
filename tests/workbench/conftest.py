import re
import shutil
from contextlib import ExitStack

import pytest
from programs import started, wait_until
from support import BIN, ROOT, runoff


@pytest.fixture(scope="session")
def _unreviewed(tmp_path_factory):
    root = tmp_path_factory.mktemp("bench") / "review"
    runoff("init", root, "--data", ROOT / "examples/three-lines.xlsx")
    return root


@pytest.fixture
def root(_unreviewed, tmp_path):
    """A new workspace of three lines, before any run."""
    return shutil.copytree(_unreviewed, tmp_path / "review")


@pytest.fixture
def workbench():
    """Start `runoff workbench`, and give the address that it prints."""
    with ExitStack() as programs:

        def start(*arguments, cwd):
            process = programs.enter_context(started(BIN / "runoff", "workbench", *arguments, "--no-browser", cwd=cwd))
            found = wait_until(lambda: re.search(r"http://\S+", process.log.read_text()) or process.poll() is not None)
            assert found is not True, process.log.read_text()
            return found[0]

        yield start
