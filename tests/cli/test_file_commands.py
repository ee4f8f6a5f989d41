"""The commands that work on one file."""

import json
import sys

from support import EXAMPLE, command
from support import runoff as cli


def test_the_margin_command():
    done = cli("margin", EXAMPLE, "--model", "csr", "--as-of", 1997, "--scenarios", 50, "--json")
    printed = json.loads(done.stdout)
    assert printed["method"] == "exact"
    assert 0 < printed["risk_margin"] < printed["best_estimate"] < printed["initial_capital"]


def test_check_shows_the_triangle_and_bad_input_exits_with_2():
    assert "3,912" in cli("check", EXAMPLE, "--as-of", 1997).stdout
    assert "nothing to forecast" in cli("fit", EXAMPLE, "--model", "mack", status=2).stderr
    assert "cannot read" in cli("fit", "absent.csv", "--model", "mack", status=2).stderr
    assert "unknown model 'x'" in cli("fit", EXAMPLE, "--model", "x", status=2).stderr


def test_importing_the_library_loads_nothing_heavy():
    command(
        sys.executable, "-c", "import sys, runoff, runoff_cli.main; assert not {'numpy', 'prefect'} & set(sys.modules)"
    )
