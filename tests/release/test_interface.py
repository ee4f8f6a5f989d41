"""A program written against any release still works. `record.py` says how a release is recorded."""

from functools import cache

import observe
import pytest
from figures import assert_same_booking
from releases import for_each_release, leaves, recorded_releases

import runoff
from tasks.workspace import settings
from tasks.workspace.profiles import assignments

# What every release takes. A later one lists its additions in given/choices.json.
PROFILES = {"quick": "csr", "monograph": "csr", "full": "csr"}  # each with a model that it fits
CHOICES = {
    "pull.source": ["package", "cas", "files"],
    "pull.read.measure": ["paid", "incurred"],
    "pull.read.gaps": ["zero", "missing"],
    "pull.read.decimal": [".", ","],
    "pull.read.dates": ["dmy", "mdy"],
    "pull.read.origin_unit": ["years", "half-years", "quarters", "months"],
    "pull.read.development_unit": ["years", "half-years", "quarters", "months"],
    "fit.engine": ["auto", "cmdstan", "stanli"],
    "fit.line_priors": [{"Motor": {"expected_loss_ratio": 0.7, "alpha_sd": 0.1}}],
    "tail.lines": [{"Liability": {"paid": {"factor": 1.05, "sd": 0.02}}}],
    "margin.method": ["exact", "monograph", ["exact", "monograph"]],
    "margin.horizon": ["ultimate", "one-year"],
    "margin.measure": ["tvar", "var"],
    "margin.formula": ["monograph", "solvency2", "article37"],
    "diversify.copula": ["normal", "t"],
    "diversify.matrix": [{"lines": ["A", "B"], "rows": [[1, 0.25], [0.25, 1]]}],
    "run.dask": ["tcp://scheduler:8786"],
}


def recorded_parts():
    """Each part of the interface with each release that recorded it. A part's tests share one worker."""
    parts = {part.__name__: part for part in observe.INTERFACE}
    return [
        pytest.param(release, parts[name], id=f"{release.folder.name}-{name}", marks=pytest.mark.xdist_group(name))
        for release in recorded_releases()
        for name in release.document("interface.json")
        if name != "result_files"  # those need a run, and are tested with the stored workspace
    ]


@cache
def offered_today(part):
    return set(part())


def write_params(release, folder):
    path = folder / "params.yaml"
    path.write_text(release.stored_params())
    return path


def settings_in_force(path, changes):
    """What today's code reads from a params.yaml after these changes, by dotted key."""
    in_force, _ = settings.load(path, changes)
    return leaves(in_force.model_dump(mode="json"))


@pytest.mark.parametrize(("release", "part"), recorded_parts())
def test_everything_that_the_release_offered_is_still_there(release, part):
    recorded = release.document("interface.json")[part.__name__]
    assert recorded
    assert sorted(set(recorded) - offered_today(part)) == []


@for_each_release()
def test_every_released_setting_is_read_with_its_value(release, tmp_path):
    expected = leaves(observe.read_yaml(release.stored_params()))
    if (release.folder / "settings.json").exists():  # with a preset, what is in force is not all as it is written
        read_by_the_release = leaves(release.document("settings.json"))
        expected = {key: read_by_the_release[key] for key in expected}
    del expected[".format"]  # an old file may be read into a newer format
    read = settings_in_force(write_params(release, tmp_path), {})
    assert {key: read.get(key, "absent") for key in expected} == expected


@for_each_release()
def test_every_released_choice_and_profile_is_taken(release, tmp_path):
    path = write_params(release, tmp_path)
    choices = CHOICES
    profiles = PROFILES
    if (release.folder / "given/choices.json").exists():
        added = release.document("given/choices.json")
        choices = added["settings"]
        profiles = added["profiles"]
    for key, values in choices.items():
        for value in values:
            read = settings_in_force(path, {key: value})
            for name, leaf in leaves(value, f".{key}").items():
                assert read[name] in (leaf, [leaf]), name
    for profile, model in profiles.items():
        assert model in settings_in_force(path, assignments(profile, []))[".fit.models"]


@for_each_release()
def test_the_settings_are_keywords_of_the_api_too(release):
    written = observe.read_yaml(release.stored_params())
    triangle = runoff.read_triangle(
        observe.EXAMPLES / "commercial-auto.csv", **written["pull"]["read"] | {"as_of": 1997}
    )
    result = runoff.fit(triangle, "csr", draws=400, priors=written["fit"]["priors"], sampler=written["fit"]["sampler"])
    basis = {key: value for key, value in written["margin"].items() if key != "models"}
    margin = result.margin(**basis | {"method": "exact", "horizon": "ultimate"})
    assert margin.best_estimate == pytest.approx(result.cash_flows(risk_free_rate=0.04).discounted.sum())


def test_every_released_kind_of_plot_is_drawn():
    result = observe.fit("csr")
    plots = [result.plot(kind) for kind in ("reserve", "fans", "residuals", "posteriors", "trace")]
    plots.append(observe.fit("odp").plot("bootstrap"))
    plots.append(observe.fit("weibull").plot("checks"))
    plots.append(runoff.plot_margin(result.margin(scenarios=20)))
    assert all(figure.axes for figure in plots)


@for_each_release(having="selected_cases.csv")
def test_every_released_selection_books_what_it_did(release):
    recorded = release.table("selected_cases.csv")
    today = observe.selected_cases(release.folder / "given/selections").reset_index()
    assert_same_booking(today, recorded)
    assert dict(zip(today.line, today.spread, strict=True)) == dict(zip(recorded.line, recorded.spread, strict=True))
