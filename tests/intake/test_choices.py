"""What a choice tells the user to type does just what answering it at the prompt does."""

import os
import select
import shlex
import signal
import subprocess

import numpy as np
import pytest
from readings import PAID, assert_amounts, block, long_rows, read_by, written
from support import command_line, environment

from runoff import InputError
from runoff.core.yaml_text import plain, read_yaml
from runoff.intake.describe import as_dict
from runoff.intake.read_options import ReadOptions
from runoff.intake.reader import read
from runoff.intake.reading.entries import Reading
from runoff.intake.reading.questions import Question
from runoff_cli.file_options import FileOptions

STEPS = np.diff(PAID, prepend=0)
PREMIUM = np.full(PAID.shape, 4000)


def of_lines(**lines):
    rows = [[name, *row] for name, amounts in lines.items() for row in long_rows(5, "Paid", amounts=(amounts,))[1:]]
    return [["Line", "Accident year", "Development", "Paid"], *rows]


def listing(*names):
    cells = long_rows(5, "", amounts=(PAID,))[1:]
    return [names, *([f"c{year}", f"{year}-03-15", f"{year + age // 12 - 1}-12-31", paid] for year, age, paid in cells)]


DOUBTFUL = {
    "measure": block(5),
    "titles": [["Paid"], ["Incurred"], *block(5)],
    "increments": [["Paid"], *block(6, STEPS)],
    "said increments": [["Incremental paid"], *block(6)],
    "rivals": long_rows(5, "Paid", "Payments", amounts=(PAID, STEPS)),
    "rivals of two words": long_rows(5, "Paid loss", "Paid claims", amounts=(PAID, STEPS)),
    "no amounts": long_rows(5, "x"),
    "dash": [["Paid"], *block(5)[:2], [2019, "-", 1980, 2530, 2805], *block(5)[3:]],
    "gap": [["Incremental paid"], *block(5, STEPS)[:2], [2019, 1100, None, 550, 275], *block(5, STEPS)[3:]],
    "decimal": [[";".join(map(str, row))] for row in [["Paid"], *block(5, (PAID + 1) / 1000)]],
    "dates": [["Paid"], block(5)[0], *([f"01/04/{year}", *rest] for year, *rest in block(5)[1:])],
    "swapped": long_rows(5, "Paid", "Incurred", amounts=(2 * PAID, PAID)),
    "swapped labels": [
        ["Measure", "Accident year", "Development", "Amount"],
        *of_lines(Paid=2 * PAID, Incurred=PAID)[1:],
    ],
    "units": long_rows(5, "Paid", "Incurred", amounts=(PAID, 1100 * PAID)),
    "ratios": long_rows(5, "Paid", "Premium", amounts=(PAID // 40, PREMIUM)),
    "premium": long_rows(5, "Paid", "Premium", amounts=(PAID, 3 * PAID)),
    "total": of_lines(Motor=PAID, Home=2 * PAID, Total=5 * PAID),
    "hidden total": of_lines(Motor=PAID, Home=PAID + PAID.T, Retail=2 * PAID + PAID.T),
    "odd name": of_lines(**{"Motor": PAID, "Home": PAID + PAID.T, "Retail [UK]: #1": 2 * PAID + PAID.T}),
    "listing": listing("Claim", "Accident date", "Development", "Paid"),
}


def question_of(source):
    try:
        return read_by(None, source).doubts[0].question
    except Question as question:
        return question


def outcome(source, reading, options):
    """The triangles and the doubts that are left, or the start of the refusal."""
    try:
        intake = read([source], options, saved=reading)
    except InputError as error:
        return str(error)[:40]
    return [as_dict(triangle) for triangle in intake.triangles], len(intake.doubts)


def options_of(how):
    """The options that a choice's flag gives, as a shell would pass it."""
    flag, *values = shlex.split(how.split(", or pull.read")[0])
    name = flag.removeprefix("--").replace("-", "_")
    if not values:
        return ReadOptions(incremental={"incremental": True, "cumulative": False}[name])
    if name == "column":
        return FileOptions.from_flags(column=[value for value in values if value != flag]).options()
    (value,) = values
    return FileOptions.from_flags(**{name: value}).options()


def with_entry(reading, how):
    """The reading with a choice's entry typed into it: at its top, in its table, or in its last column of losses."""
    entries = plain(read_yaml(f"{{{how.removesuffix(' in the reading')}}}", "the choice"))
    values = reading.model_dump(mode="json")
    table = values["sheets"][0]["tables"][0]
    column = [column for column in table["columns"].values() if column["role"] in ("paid", "incurred", "measure")][-1]
    next(part for part in (values, table, column) if set(entries) <= set(part)).update(entries)
    return Reading.model_validate(values)


@pytest.mark.parametrize("name", DOUBTFUL)
def test_what_a_choice_says_to_type_settles_it(tmp_path, name):
    source = written(tmp_path / "data.csv", DOUBTFUL[name])
    question = question_of(source)
    assert question.choices
    for choice in question.choices:
        answered = outcome(source, choice.edit(question.reading), ReadOptions())
        assert answered != outcome(source, question.reading, ReadOptions()), choice.text
        if choice.how.startswith("--"):
            assert outcome(source, None, options_of(choice.how)) == answered, choice.how
            assert outcome(source, question.reading, options_of(choice.how)) == answered, choice.how
        else:
            assert outcome(source, with_entry(question.reading, choice.how), ReadOptions()) == answered, choice.how


def at_a_terminal(keys, *arguments):
    """Run a command on a pseudo-terminal, and press each of `keys` at its prompt. Returns its status and screen."""
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    variables = environment(TERM="dumb")
    line = command_line(["runoff", *arguments], variables)

    def take_the_terminal():  # so that Ctrl-C is a signal
        os.login_tty(theirs)
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell's background job hands it down as ignored

    with subprocess.Popen(line, env=variables, preexec_fn=take_the_terminal, pass_fds=[theirs]) as process:
        os.close(theirs)
        screen = ""
        prompts = 0
        while chunk := read_or_nothing(ours):
            screen += chunk.decode(errors="replace")
            if screen.count("Which holds?") > prompts:
                os.write(ours, keys[prompts].encode() if prompts < len(keys) else b"\x03")
                prompts += 1
        os.close(ours)  # which hangs up on a program that is still waiting
    assert (prompts, "Traceback" in screen) == (len(keys), False), screen
    return process.returncode, screen


def read_or_nothing(terminal, most_seconds=120):
    if not select.select([terminal], [], [], most_seconds)[0]:
        return b""
    try:
        return os.read(terminal, 4096)
    except OSError:  # as Linux says that the program has ended
        return b""


@pytest.fixture
def twice_doubtful(tmp_path):
    """A file that says neither its decimal mark nor its measure."""
    return written(tmp_path / "data.csv", [[";".join(map(str, row))] for row in block(5, (PAID + 1) / 1000)])


@pytest.mark.slow
def test_init_asks_each_question_in_turn_and_saves_the_answers(tmp_path, twice_doubtful):
    status, screen = at_a_terminal(["7\n", "2\n", "2\n"], "init", tmp_path / "work", "--data", twice_doubtful)
    assert status == 0, screen
    intake = read_by(tmp_path / "work/reading.yaml", tmp_path / "work/input/data.csv")
    assert_amounts(intake, 5, "incurred", PAID + 1)
    assert not intake.doubts


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "status", "said"),
    [
        (["\n"], 2, "Say which holds"),
        (["\x04"], 2, "Say which holds"),
        (["1\n", "\n"], 0, "does not say what it holds"),
        (["1\n", "\x03"], 1, "interrupted"),
    ],
)
def test_a_question_may_be_left_open_or_interrupted(tmp_path, twice_doubtful, keys, status, said):
    ended, screen = at_a_terminal(keys, "check", twice_doubtful, "--save-reading", tmp_path / "reading.yaml")
    assert (ended, said in screen.rpartition("Which holds?")[2]) == (status, True), screen
    assert (tmp_path / "reading.yaml").exists() == (status != 1)


def test_swapping_the_labels_of_a_column_of_measures_swaps_the_triangles(tmp_path):
    source = written(tmp_path / "data.csv", DOUBTFUL["swapped labels"])
    question = question_of(source)
    (as_labelled,) = read([source], ReadOptions()).triangles
    (swapped,) = read([source], ReadOptions(), saved=question.choices[0].edit(question.reading)).triangles
    np.testing.assert_array_equal(swapped.values["paid"], as_labelled.values["incurred"])
    np.testing.assert_array_equal(swapped.values["incurred"], as_labelled.values["paid"])
