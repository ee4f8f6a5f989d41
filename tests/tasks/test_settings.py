import shutil
import subprocess

import pytest
from support import ROOT, runoff

from flows.launch import init
from runoff.core.settings_base import parse
from runoff.core.yaml_text import plain, read_yaml
from runoff.errors import InputError
from tasks.workspace import settings
from tasks.workspace.lock import open_workspace
from tasks.workspace.profiles import assignments


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    root = tmp_path_factory.mktemp("settings")
    init(root)
    return root


@pytest.mark.parametrize(
    ("pair", "message"),
    [
        ("fit.draw=500", r"unknown setting fit\.draw \(did you mean draws\?\)"),
        ("fit.draws=many", r"setting fit\.draws: .*integer"),
        ("fit.draws=true", r"setting fit\.draws: true and false"),
        ("fit.draws.x=1", r"unknown setting fit\.draws\.x"),
        ("fit.models=[csr, crs]", "unknown model 'crs'"),
        ("fit.models=[csr:net]", "unknown loss 'net'"),
        ("fit.options.csr.gama_sd=1", r"fit\.options\.csr\.gama_sd \(did you mean gamma_sd"),
        ("fit.priors.a_min=2", "a_min must be below a_max"),
        ("margin.level=97", r"setting margin\.level"),
        ("margin.models=[nope]", r"setting margin\.models: unknown model"),
        ("select.lines=[XX]", r"setting select\.lines: 'XX'"),
        ("format=3", "setting format"),
        ("format=1", "setting format"),
        ("seed", "KEY=VALUE"),
        ("seed=[", "not valid YAML"),
    ],
)
def test_a_wrong_setting_is_refused_by_name_and_not_saved(workspace, pair, message):
    before = (workspace / "params.yaml").read_text()
    with pytest.raises(InputError, match=message), open_workspace(workspace, assignments(None, [pair])):
        pass
    assert (workspace / "params.yaml").read_text() == before


def test_the_command_exits_with_2_before_any_work(workspace, tmp_path):
    assert "unknown profile 'fast'" in runoff("run", "--profile", "fast", cwd=workspace, status=2).stderr
    assert "unknown stage" in runoff("stage", "fitt", cwd=workspace, status=2).stderr
    assert "not a workspace" in runoff("run", cwd=tmp_path, status=2).stderr
    assert not (workspace / "data").exists()


def test_changes_keep_the_comments_and_follow_the_profile(workspace):
    changed, text = settings.load(workspace / "params.yaml", assignments("monograph", ["select.lines=[CA]"]))
    assert (changed.select.min_lines, changed.select.lines) == (1, ("CA",))
    assert text.count("#") == (workspace / "params.yaml").read_text().count("#") > 10


def test_the_committed_params_file_holds_the_defaults():
    if not shutil.which("git") or not (ROOT / ".git").exists():
        pytest.skip("needs the Git index, as a run may have changed the working copy")
    text = subprocess.run(["git", "show", ":params.yaml"], cwd=ROOT, capture_output=True, text=True).stdout
    values = plain(read_yaml(text, "params.yaml"))
    assert parse(settings.Settings, values) == settings.Settings()
    assert set(values) == set(settings.Settings.model_fields)
    assert values["margin"] == settings.defaults()["margin"]
