"""A doubt is a question that the numbers raise. The choices that settle one are made here too."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from runoff.intake.apply.assemble import ReadLine
from runoff.intake.apply.figures import Figure
from runoff.intake.reading.entries import LOSS_AMOUNTS, Reading
from runoff.intake.reading.questions import Choice, Question, quoted


@dataclass(frozen=True)
class Doubt:
    """A question that leaves the files read, with some uses of them refused until it is answered.

    Attributes:
        question: What is in doubt, and the ways to settle it.
        line: The triangle that it is about, if it is about one.
        measures: Those of that triangle that no figure may rest on.
        stops_totals: Whether the lines may not be added up.
    """

    question: Question
    line: ReadLine | None = None
    measures: tuple[str, ...] = ()
    stops_totals: bool = False


def loss_figures(line: ReadLine) -> list[Figure]:
    """Give a figure of each amount of loss on file, which shows where it came from."""
    return [figure for measure, figure in line.sources.items() if measure in LOSS_AMOUNTS]


def accepting(check: str, line: ReadLine) -> Choice:
    """Make the choice that lets a line pass a check."""
    name = line.triangle.line
    how = f"accepted: {{{check}: [{quoted(name)}]}} in the reading"
    return Choice("they are right as they are", how, lambda reading: reading.accepting(check, name))


def changing_measures(text: str, how: str, measures: Mapping[Figure, str]) -> Choice:
    """Make the choice that gives some figures other measures: by their columns' roles, or by their labels' meanings.

    `how` is what to type in the first case.
    """
    view = next(iter(measures)).view
    is_labelled = all(figure.view is view and view.columns[figure.column].role == "value" for figure in measures)
    if not is_labelled:
        return changing_columns(text, how, {figure: {"role": measure} for figure, measure in measures.items()})
    renamed = {figure.measure: measure for figure, measure in measures.items()}
    table = view.table
    entries = []
    for column in view.having("measure"):
        meanings = view.columns[column].labels or {}
        labels = {label: " ".join(renamed.get(word, word) for word in said.split()) for label, said in meanings.items()}
        table = table.with_columns([column], labels=labels, grounds="stated")
        entries += [f"{quoted(label)}: {meaning}" for label, meaning in labels.items()]
    cumulative = {new: table.cumulative.get(old, True) for old, new in renamed.items() if new != "ignored"}
    table = table.with_(cumulative=table.cumulative | cumulative)
    return view.choice(text, f"labels: {{{', '.join(entries)}}}", table)


def changing_columns(text: str, how: str, changes: Mapping[Figure, Mapping[str, Any]]) -> Choice:
    """Make the choice that changes the entries of the columns that some figures came from."""

    def edit(reading: Reading) -> Reading:
        for figure, entries in changes.items():
            view = figure.view
            columns = view.across if figure.column in view.across else [figure.column]
            table = reading.table(view.place).with_columns(columns, grounds="stated", **entries)
            if "role" in entries:
                was_cumulative = view.table.cumulative.get(figure.measure, True)
                table = table.with_(cumulative=table.cumulative | {entries["role"]: was_cumulative})
            reading = reading.with_table(view.place, table)
        return reading

    return Choice(text, how, edit)
