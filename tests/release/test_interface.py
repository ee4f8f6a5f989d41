"""A program written against the release still works. `record.py` says how the release was recorded."""

import json
import zipfile

import observe
import pytest

import runoff
from runoff.core.settings_base import parse
from runoff.core.yaml_text import plain, read_yaml
from tasks.workspace import settings
from tasks.workspace.profiles import assignments

RELEASE = observe.HERE / "0.1.0"
RECORDED = json.loads((RELEASE / "interface.json").read_text())
PARAMS = zipfile.Path(RELEASE / "workspace.zip", "params.yaml").read_text()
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


def leaves(node, under=""):
    if not isinstance(node, dict) or not node:
        return {under: node}
    return {path: leaf for key, value in node.items() for path, leaf in leaves(value, f"{under}.{key}").items()}


@pytest.mark.parametrize("part", observe.INTERFACE)
def test_everything_that_the_release_offered_is_still_there(part):
    assert RECORDED[part.__name__]
    assert sorted(set(RECORDED[part.__name__]) - set(part())) == []


def test_every_released_setting_is_read_with_its_value():
    written = plain(read_yaml(PARAMS, "params.yaml"))
    read = leaves(parse(settings.Settings, written).model_dump(mode="json"))
    assert {path: read.get(path, "absent") for path in leaves(written)} == leaves(written)


def test_every_released_choice_and_profile_is_taken(tmp_path):
    path = tmp_path / "params.yaml"
    path.write_text(PARAMS)
    for key, value in ((key, value) for key, values in CHOICES.items() for value in values):
        read = leaves(settings.load(path, {key: value})[0].model_dump(mode="json"))
        for name, leaf in leaves(value, f".{key}").items():
            assert read[name] in (leaf, [leaf])
    for profile in ("quick", "monograph", "full"):
        assert "csr" in settings.load(path, assignments(profile, []))[0].fit.models


def test_the_settings_are_keywords_of_the_api_too():
    written = plain(read_yaml(PARAMS, "params.yaml"))
    triangle = runoff.read_triangle(
        observe.EXAMPLES / "commercial-auto.csv", **written["pull"]["read"] | {"as_of": 1997}
    )
    result = runoff.fit(triangle, "csr", draws=400, priors=written["fit"]["priors"], sampler=written["fit"]["sampler"])
    basis = {key: value for key, value in written["margin"].items() if key != "models"}
    margin = result.margin(**basis | {"method": "exact", "horizon": "ultimate"})
    assert margin.best_estimate == pytest.approx(result.cash_flows(risk_free_rate=0.04).discounted.sum())
    plots = [result.plot(kind) for kind in ("reserve", "fans", "residuals", "posteriors", "trace")]
    plots += [observe.fit("odp").plot("bootstrap"), observe.fit("weibull").plot("checks"), runoff.plot_margin(margin)]
    assert all(figure.axes for figure in plots)
