"""What holds for any model: refusals, currency units and the manual."""

from dataclasses import replace

import pytest
from support import (
    edited,
    reserve,
    run_model,
    scaled,
    triangle,
    with_options,
)

from runoff import InputError
from runoff.models.registry import MODELS

BASE = triangle()
LIGHT = {"draws": 2000, "sampler": {"chains": 2, "iterations": 300, "attempts": 1}}


@pytest.mark.parametrize(
    ("model", "data", "options", "message"),
    [
        ("blend", BASE, {"models": ["mack", "odp"], "weights": "stacking"}, "densities on one scale"),
        ("blend", BASE, {"models": ["blend"]}, "built from itself"),
        ("blend", BASE, {"weights": [0.5, 0.6]}, "add up to 1"),
        ("glm", BASE, {"calendar": "trend"}, "cannot identify"),
        ("glm", edited(BASE, (0, 9), 3911), {"power": 2}, "needs positive increments"),
        ("de_alba", BASE, {"form": "counts"}, "no count data"),
        ("verrall_bf", edited(BASE, (0, 9), 3900), {}, "falls from 108 months"),
        ("verrall_cl", edited(BASE, (0, 9), 3900), {"form": "negative_binomial"}, "use form: normal"),
        ("weibull", replace(BASE, premium=None), {}, "needs premium"),
    ],
)
def test_a_model_that_cannot_take_a_triangle_says_why(model, data, options, message):
    with pytest.raises(InputError, match=message):
        with_options(model, data, draws=200, **options)


@pytest.mark.parametrize(
    "model", ["weibull", "de_alba", "verrall_cl", "verrall_bf", "bf", "cape_cod", "glm", "recommended"]
)
def test_these_models_scale_with_the_currency_unit_too(model):
    ours, theirs = (reserve(run_model(scaled(BASE, by), model, **LIGHT | {"draws": 300})) for by in (1, 1000))
    assert theirs == pytest.approx(1000 * ours, rel=1e-5)


def test_the_command_and_the_manual_list_every_model():
    from support import ROOT
    from support import runoff as cli

    listed = cli("models").stdout
    manual = (ROOT / "docs/models.md").read_text(encoding="utf-8")
    for name, model in MODELS.items():
        assert f"\n{name} " in f"\n{listed}"
        assert [word for word in (name, *model.options.model_fields) if f"`{word}`" not in manual] == []
