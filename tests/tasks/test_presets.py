"""A typed setting beats a preset, and a params.yaml of format 1 keeps its meaning."""

import re

import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from support import EXAMPLE, mlflow_runs, runoff, sets, tables

from flows.launch import init
from runoff import read_triangles
from runoff.capital.options import PRESET_PARTS, PRESETS, MarginOptions
from runoff.core.csv_tables import read_csv
from runoff.core.yaml_text import plain, read_yaml
from runoff.intake.read_options import ReadOptions
from tasks.workspace.profiles import PROFILES, assignments
from tasks.workspace.scaffold import OwnData, create
from tasks.workspace.settings import load, preset_warning

FORMAT_1_MARGIN = """\
margin:
  models: [mack]  # used where fit.models has them on paid losses
  horizon: [ultimate, one-year]  # ultimate, one-year or both
  preset: solvency2-2027  # as the board decided
  measure: tvar  # or var
  level: 0.97
  # Reviewed in March.
  cost_of_capital: 0.06  # the risky rate less the risk-free rate
  formula: monograph
  taper: 1.0
  taper_floor: 0.5
  discounted_capital: null  # true: capital covers discounted amounts
  scenarios: 20
"""
DEFAULTS = {
    "horizon": "ultimate",
    "measure": "tvar",
    "level": 0.97,
    "formula": "monograph",
    "discounted_capital": False,
    "cost_of_capital": 0.06,
    "taper": 1.0,
    "taper_floor": 0.5,
}
SOLVENCY_2027 = PRESETS["solvency2-2027"]


def in_force(settings):
    """The preset's parts, as the headline margin takes them."""
    options = settings.margin.variants()[0]
    return options.model_dump(include=set(PRESET_PARTS)) | {"discounted_capital": bool(options.discounted_capital)}


def saved(path, *pairs):
    """Do as `runoff run --set` does, and give the settings that the stages then read."""
    settings, text = load(path, assignments(None, list(pairs)))
    if text is not None:
        path.write_text(text)
    assert load(path, {}) == (settings, None)
    return settings


def written(path):
    return plain(read_yaml(path.read_text(), path.name))


def comments(text):
    return re.findall("#.*", text)


@pytest.fixture
def new(tmp_path):
    create(tmp_path)
    return tmp_path / "params.yaml"


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "old.yaml"
    path.write_text(f"format: 1\n{FORMAT_1_MARGIN}")
    saved(path)
    return path


@pytest.mark.parametrize("file", ["new", "old"])
@pytest.mark.parametrize("name", PRESET_PARTS)
def test_a_default_that_is_set_beats_the_preset_as_a_keyword_does(request, file, name):
    path = request.getfixturevalue(file)
    settings = saved(path, "margin.preset=solvency2-2027", f"margin.{name}={DEFAULTS[name]}")
    keywords = MarginOptions(preset="solvency2-2027", **{name: DEFAULTS[name]})
    assert in_force(settings) == SOLVENCY_2027 | {name: DEFAULTS[name]}
    assert in_force(settings) == keywords.model_dump(include=set(PRESET_PARTS))
    assert in_force(saved(path, f"margin.{name}=null")) == SOLVENCY_2027


def test_a_default_that_is_written_in_the_file_beats_the_preset(new):
    text = new.read_text().replace(" preset: null", " preset: solvency2-2027")
    new.write_text(text.replace("cost_of_capital: null", "cost_of_capital: 0.06"))
    assert in_force(saved(new)) == SOLVENCY_2027 | {"cost_of_capital": 0.06}
    assert preset_warning(new) is None


def test_a_whole_section_that_is_set_is_typed(old):
    settings = saved(old, "margin={preset: solvency2-2027, level: 0.97}")
    assert in_force(settings) == SOLVENCY_2027 | {"level": 0.97}


def test_a_new_file_has_the_defaults_until_it_names_a_preset(new):
    assert in_force(saved(new)) == DEFAULTS
    assert in_force(saved(new, "margin.preset=solvency2-2027")) == SOLVENCY_2027
    assert in_force(saved(new, "margin.preset=null")) == DEFAULTS


def test_a_section_that_runoff_adds_is_not_typed(new):
    new.write_text("format: 2\n")
    saved(new)
    assert in_force(saved(new, "margin.preset=solvency2-2027")) == SOLVENCY_2027


@pytest.mark.parametrize("profile", PROFILES)
def test_a_profile_types_no_part_of_a_preset(new, old, profile):
    changes = assignments(profile, ["margin.preset=solvency2-2027"])
    assert in_force(load(new, changes)[0]) == SOLVENCY_2027
    assert load(old, changes)[0].format == 1


def test_own_data_has_both_horizons_until_a_preset_or_the_user_names_one(tmp_path):
    init(tmp_path, OwnData([EXAMPLE], None, ReadOptions(), False, read_triangles(EXAMPLE)))
    path = tmp_path / "params.yaml"
    assert saved(path).margin.horizons == ("ultimate", "one-year")
    assert saved(path, "margin.preset=solvency2-2016").margin.horizons == ("one-year",)
    assert saved(path, "margin.horizon=[ultimate, one-year]").margin.horizons == ("ultimate", "one-year")


@pytest.mark.parametrize("first_line", ["format: 1\n", ""])
def test_format_1_keeps_its_meaning_and_its_values(old, first_line):
    old.write_text(first_line + FORMAT_1_MARGIN)
    before = written(old)["margin"]
    settings = saved(old, "seed=2")
    assert in_force(settings) == SOLVENCY_2027
    assert settings.margin.horizons == ("one-year",)
    assert written(old)["format"] == 1
    assert written(old)["margin"] == before


@pytest.mark.parametrize("horizon", [" [ultimate, one-year]  # both", " ultimate  # one", "\n    - ultimate  # one"])
def test_migration_keeps_every_comment(old, horizon):
    before = re.sub("(?<=horizon:).*", horizon, old.read_text())
    old.write_text(before)
    saved(old, "margin.level=0.97")
    assert written(old)["format"] == 2
    assert written(old)["margin"]["cost_of_capital"] is None
    assert comments(old.read_text()) == comments(before)


@hypothesis_settings(derandomize=True, deadline=None, max_examples=30)
@given(
    margin=st.fixed_dictionaries(
        {"preset": st.sampled_from(["null", *PRESETS])},
        optional={
            "horizon": st.sampled_from(["ultimate", "[one-year]", "[ultimate, one-year]"]),
            "measure": st.sampled_from(["tvar", "var"]),
            "level": st.sampled_from([0.97, 0.99]),
            "formula": st.sampled_from(["monograph", "solvency2"]),
            "discounted_capital": st.sampled_from(["null", "true", "false"]),
            "cost_of_capital": st.sampled_from([0.06, 0.05, 0]),
            "taper": st.sampled_from([1, 1.0, 0.9]),
            "taper_floor": st.sampled_from([0.5, 0]),
        },
    ),
    later_preset=st.sampled_from(["null", *PRESETS]),
)
def test_migration_changes_nothing_that_is_in_force(tmp_path_factory, margin, later_preset):
    path = tmp_path_factory.mktemp("migration") / "params.yaml"
    entries = ", ".join(f"{name}: {value}" for name, value in margin.items())
    path.write_text(f"format: 1\nmargin: {{{entries}}}\n")
    later = assignments(None, [f"margin.preset={later_preset}"])
    before = [load(path, changes)[0].margin for changes in ({}, later)]
    assert saved(path, "format=2").format == 2
    after = [load(path, changes)[0].margin for changes in ({}, later)]
    assert [each.variants() for each in after] == [each.variants() for each in before]
    assert [each.horizons for each in after] == [each.horizons for each in before]


def test_the_warning_names_what_is_overridden_and_nothing_else(old):
    old.write_text(old.read_text().replace("level: 0.97", "level: 0.99"))
    warning = preset_warning(old)
    assert "horizon one-year (not [ultimate,one-year])" in warning
    assert "cost_of_capital 0.0475 (not 0.06)" in warning
    assert "--set margin.taper=1.0" in warning
    assert "level" not in warning
    assert "taper_floor" not in warning
    saved(old, "margin.preset=null")
    assert preset_warning(old) is None


@pytest.mark.slow
def test_an_old_workspace_is_warned_once_keeps_its_figures_and_records_what_is_in_force(tmp_path):
    runoff("init", tmp_path, "--data", EXAMPLE, "--as-of", 1997)
    path = tmp_path / "params.yaml"
    text = re.sub(r"(?m)^margin:\n(  .*\n)+", FORMAT_1_MARGIN, path.read_text())
    path.write_text(text.replace("format: 2", "format: 1"))
    light = sets(fit__models=["mack:paid"], fit__draws=2000, hindsight__cuts=0)
    assert runoff("run", *light, cwd=tmp_path).stderr.count("cost_of_capital 0.0475 (not 0.06)") == 1
    before = tables(tmp_path)
    presets_margin = read_csv(tmp_path / "results/margins.csv").risk_margin.item()
    assert "capital costs 4.75%" in (tmp_path / "results/report.html").read_text(encoding="utf-8")

    assert "overrides" not in runoff("run", *sets(format=2), cwd=tmp_path).stderr
    assert tables(tmp_path) == before

    runoff("run", *sets(margin__cost_of_capital=0.06), cwd=tmp_path)
    typed_margin = read_csv(tmp_path / "results/margins.csv").risk_margin.item()
    assert typed_margin == pytest.approx(presets_margin * 0.06 / 0.0475)
    assert "capital costs 6.00%" in (tmp_path / "results/report.html").read_text(encoding="utf-8")
    logged = [run.data.params for run in mlflow_runs(tmp_path)[1] if "margin.level" in run.data.params]
    assert sorted(params["margin.cost_of_capital"] for params in logged) == ["0.0475", "0.0475", "0.06"]
    assert {params["margin.level"] for params in logged} == {"0.995"}
