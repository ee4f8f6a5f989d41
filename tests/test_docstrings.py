"""Every public name says what it takes and gives, with an example that runs."""

import doctest
import inspect
from dataclasses import fields, is_dataclass
from functools import cached_property

import pytest
from support import EXAMPLE, ROOT

import runoff
from runoff.capital.options import MarginOptions
from runoff.intake.read_options import ReadOptions
from runoff.read_api import ReadKeywords

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
# These classes also serve the library, and only these of their methods are public.
ONLY = {"Triangle": ["to_frame"], "Notice": []}


def public_objects():
    """Each public function and class, and each public method of a class, by name."""
    objects = {name: getattr(runoff, name) for name in runoff.__all__}
    for name, owner in list(objects.items()):
        members = vars(owner) if inspect.isclass(owner) else {}
        for member, value in members.items():
            is_shown = member in ONLY[name] if name in ONLY else not member.startswith("_")
            if is_shown and inspect.isfunction(value):
                objects[f"{name}.{member}"] = value
    return objects


PUBLIC = public_objects()


@pytest.fixture(scope="module")
def names():
    """What the examples take as given. docs/api.md shows the same."""
    triangle = runoff.read_triangle(EXAMPLE, as_of=1997)
    selections = {"default": {"ultimates": {"default": {"weights": {"paid_chain_ladder": 1}}}}}
    result = runoff.fit(triangle, "mack")
    return {"runoff": runoff, "triangle": triangle, "result": result, "booking": runoff.book(triangle, selections)}


def run_examples(name, given):
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), given, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(test)
    assert outcome.attempted > 0
    assert outcome.failed == 0


@pytest.mark.parametrize("name", sorted(set(PUBLIC) - {"plot_study"}))
def test_its_example_runs(name, names, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    run_examples(name, names | {"folder": tmp_path})


@pytest.mark.xdist_group("pipeline")
def test_the_example_of_a_studys_plot_runs(tiny_run):
    run_examples("plot_study", {"runoff": runoff, "results_folder": tiny_run[0] / "results"})


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if inspect.isfunction(value)])
def test_a_function_describes_its_parameters_and_its_result(name):
    signature = inspect.signature(PUBLIC[name])
    text = inspect.getdoc(PUBLIC[name])
    for parameter in signature.parameters.values():
        is_spelt_out = parameter.kind is parameter.VAR_KEYWORD and "Keyword Args:" in text
        assert parameter.name in ("self", "cls") or is_spelt_out or f"{parameter.name}: " in text
    assert signature.return_annotation is None or "Returns:" in text


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if is_dataclass(value)])
def test_a_class_describes_its_fields_and_properties(name):
    owner = PUBLIC[name]
    public_fields = [field.name for field in fields(owner) if not field.name.startswith("_")]
    assert [field for field in public_fields if f"{field}: " not in owner.__doc__] == []
    properties = {key: value for key, value in vars(owner).items() if isinstance(value, property | cached_property)}
    assert [key for key, value in properties.items() if not key.startswith("_") and not value.__doc__] == []


def test_help_and_an_editor_show_every_option_of_a_reading_and_of_a_margin():
    assert set(ReadKeywords.__annotations__) == set(ReadOptions.model_fields)
    assert [name for name in ReadOptions.model_fields if f" {name}: " not in runoff.read_triangle.__doc__] == []
    assert [name for name in MarginOptions.model_fields if f" {name}: " not in runoff.Result.margin.__doc__] == []
