"""DVC sees all the code that a stage runs."""

import sys

import pytest
from support import ROOT, command

from flows.launch import init
from runoff.core.yaml_text import plain, read_yaml
from tasks.services.dvc import STAGES
from tasks.workspace.code_stamps import code_paths


def listed(root):
    stages = plain(read_yaml((root / "dvc.yaml").read_text(), "dvc.yaml"))["stages"]
    return {
        name: [dep.removeprefix("${code}/") for dep in stage["deps"] if dep.startswith("${code}/")]
        for name, stage in stages.items()
    }


def test_the_checkouts_dvc_file_lists_what_the_imports_give():
    """`runoff init .` brings it up to date."""
    assert list(listed(ROOT).items()) == [(stage, code_paths(stage)) for stage in STAGES]


def test_a_dependency_that_a_workspace_lacks_is_put_back_with_its_stamp(tmp_path):
    init(tmp_path)
    path = tmp_path / "dvc.yaml"
    path.write_text(path.read_text().replace("      - ${code}/runoff/stages/fit\n", ""))
    (tmp_path / ".code/runoff/stages/fit").unlink()
    assert listed(tmp_path)["fit"] == []
    init(tmp_path)
    assert listed(tmp_path)["fit"] == ["runoff/stages/fit"]
    assert all((tmp_path / ".code" / name).is_file() for names in listed(tmp_path).values() for name in names)


@pytest.mark.parametrize("stage", ["fit", "report"])
def test_every_module_that_python_loads_for_a_stage_is_covered(stage):
    script = f"import sys, tasks.{stage}; print(*(m for m in sys.modules if m.startswith(('runoff.', 'tasks.'))))"
    loaded = {"/".join(name.split(".")[:2]) for name in command(sys.executable, "-c", script).stdout.split()}
    assert loaded - {path.removesuffix(".py") for path in code_paths(stage)} == set()


def test_the_reports_code_does_not_make_the_fits_stale():
    assert "runoff/report" in set(code_paths("report")) - set(code_paths("fit"))
