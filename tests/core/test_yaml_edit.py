import pytest
from hypothesis import given
from hypothesis import strategies as st

from runoff.core.yaml_edit import edited
from runoff.core.yaml_text import dump_yaml, plain, read_yaml

OWN = """\
# Reviewed in March
format: 1
default:
    paid: { average: simple,   recent: 5 }   # as last year
    # the plan
    expected_loss_ratio: 0.70

lines:
    'Motor #2':
        spread: "mack"  # for now
"""


def put(value, *path):
    def change(document):
        for key in path[:-1]:
            document = document[key]
        document[path[-1]] = value

    return change


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_only_the_changed_line_differs(ending):
    text = OWN.replace("\n", ending)
    assert edited(text, "f", lambda document: None) == text
    assert edited(text, "f", put(0.65, "default", "expected_loss_ratio")) == text.replace("0.70", "0.65")


def test_a_new_entry_takes_the_files_own_indent():
    after = edited(OWN, "f", put({"recent": 3}, "lines", "Motor #2", "paid"))
    assert after == OWN + "        paid:\n            recent: 3\n"


@pytest.mark.parametrize("path", [("default", "paid"), ("lines", "Motor #2"), ("default", "expected_loss_ratio")])
def test_the_comments_of_a_deleted_entry_stay(path):
    after = edited(OWN, "f", lambda document: document[path[0]].pop(path[1]))
    assert path[1] not in (read_yaml(after, "f")[path[0]] or {})
    places = [after.index(f"# {words}") for words in ("Reviewed in March", "as last year", "the plan", "for now")]
    assert places == sorted(places)


@pytest.mark.parametrize("text", ["# nothing yet\n", "format: 1\ndefault:\n  # paid:\n  #   recent: 5\n"])
def test_a_new_section_comes_after_the_examples(text):
    assert dump_yaml({"a": None}) == "a: null\n"  # params.yaml's style, which must not spread
    assert edited(text, "f", put({"Motor": 1}, "lines")) == text + "lines:\n  Motor: 1\n"


@given(st.text(st.sampled_from("a #:'\"{}[],-&*!|>%@é中\\")))
def test_any_reason_comes_back_as_it_was_typed(why):
    found = plain(read_yaml(edited(OWN, "f", put(why, "default", "paid", "why")), "f"))
    assert found["default"]["paid"] == {"average": "simple", "recent": 5, "why": why}
