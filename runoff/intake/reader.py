"""Files or DataFrames become triangles here: a reading is proposed or followed, applied, and checked for sense."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from runoff.core.listed_claims import ClaimSet
from runoff.core.triangle import Triangle
from runoff.errors import InputError, listed
from runoff.intake import claim_lines, listing_sense, rolling, sense
from runoff.intake.apply.assemble import ReadLine
from runoff.intake.apply.listing.sums import Reconciliation
from runoff.intake.apply.triangles import Applied, apply
from runoff.intake.describe import describe
from runoff.intake.files.sheets import Source, open_sheets
from runoff.intake.following.sheets import followed, with_layout_seen
from runoff.intake.lines import chosen_lines
from runoff.intake.periods import date_label
from runoff.intake.propose.layout import Files
from runoff.intake.propose.proposal import propose, showing
from runoff.intake.read_options import ReadOptions, column_option, option
from runoff.intake.reading.entries import Reading
from runoff.intake.reading.questions import Choice, Question
from runoff.intake.reshape import coarser
from runoff.intake.sense import Doubt
from runoff.intake.underwriting import is_by_underwriting
from runoff.intake.words import basis_in

MOST_NAMES = 8  # in a message
Ask = Callable[[Question], Choice | None]  # puts a question to the user, who may leave it open


@dataclass(frozen=True)
class Intake:
    """What was read from some files.

    Attributes:
        triangles: Those that the options ask for.
        notes: What was assumed or skipped, and what looks wrong.
        reconciliation: A listing's totals against those of its triangles, by measure.
        doubts: The questions that are still open.
        files: What was read.
        reading: How, with an entry for each of `files.sheets`.
        to_book: Those of the triangles that a book is made of. A layer's net ones are not, as net is gross less ceded.
    """

    triangles: list[Triangle]
    notes: list[str]
    reconciliation: tuple[Reconciliation, ...]
    doubts: list[Doubt]
    files: Files
    reading: Reading
    to_book: list[Triangle]

    @property
    def descriptions(self) -> list[str]:
        return [*map(describe, self.triangles), *map(str, self.reconciliation)]

    def reading_to_save(self) -> Reading:
        """Give the reading with a record of how the files look, by which the next valuation's are followed."""
        return with_layout_seen(self.reading, self.files.sheets)

    def only(self) -> Triangle:
        """Give the one triangle, or refuse with the options that choose one."""
        if len(self.triangles) > 1:
            lines = list(dict.fromkeys(triangle.line for triangle in self.triangles))
            groups = list(dict.fromkeys(triangle.group for triangle in self.triangles))
            flags = [
                f"{flag} ({listed(names, MOST_NAMES)})"
                for flag, names in (("--line", lines), ("--group", groups))
                if len(names) > 1
            ]
            if len(set(map(basis_in, lines)) - {""}) > 1:
                flags[0] += " or --basis"
            raise InputError(f"there are {len(self.triangles)} triangles; choose one with {' and '.join(flags)}")
        require_premium_positive(self.triangles[0])
        return self.triangles[0]

    def require_addable(self) -> None:
        """Refuse lines whose total would be wrong."""
        for doubt in self.doubts:
            if doubt.stops_totals:
                raise doubt.question

    def require_sound(self) -> None:
        """Refuse files of which any measure seems misread, or whose lines cannot be added up."""
        for doubt in self.doubts:
            if doubt.measures or doubt.stops_totals:
                raise doubt.question


def open_files(sources: Sequence[Source], premium: Source | None, options: ReadOptions, saved: Reading | None) -> Files:
    encoding = options.encoding or (saved.options.encoding if saved else None)
    delimiter = saved.delimiter if saved else None
    losses = [open_sheets(source, encoding, delimiter) for source in sources]
    return Files(losses, [] if premium is None else open_sheets(premium, encoding, delimiter))


def read(
    sources: Sequence[Source],
    options: ReadOptions,
    premium: Source | None = None,
    default_measure: str = "paid",
    saved: Reading | None = None,
    ask: Ask | None = None,
    keeps_reading: bool = False,
    claim_sets: Sequence[ClaimSet] = (),
) -> Intake:
    """Read every triangle in `sources`. Tables are matched by group and line, whichever file or sheet they are in.

    Args:
        sources: Files or DataFrames.
        options: What the user has said of them.
        premium: A separate source of premium.
        default_measure: What a table is guessed to hold if nothing says.
        saved: Their reading, which may have been made of an earlier valuation's files.
        ask: Without it, a question is a refusal or stays open as a doubt.
        keeps_reading: Whether `saved` holds even if what stands around the tables has changed.
        claim_sets: The claims of a listing whose amounts are to be recorded on each triangle.
    """
    files = open_files(sources, premium, options, saved)
    notes: list[str] = []
    reading = followed(saved, files.sheets, notes if keeps_reading else None) if saved else None
    while True:
        try:
            intake = read_files(files, reading, options, default_measure, notes, claim_sets)
            questions = [doubt.question for doubt in intake.doubts]
        except Question as question:
            if not ask or not question.choices or not (choice := ask(question)):
                raise
            assert question.reading is not None
            reading = choice.edit(question.reading)
            continue
        answer = next(filter(None, map(ask, questions)), None) if ask else None
        if not answer:
            return intake
        reading = answer.edit(intake.reading)


def read_files(
    files: Files,
    given: Reading | None,
    options: ReadOptions,
    default_measure: str,
    notes: list[str],
    claim_sets: Sequence[ClaimSet] = (),
) -> Intake:
    """Read opened files by a reading of these very sheets, or by none. `notes` gets those of the proposal."""
    if options.roll_to:
        return _rolled_forward(
            partial(read_files, files, given, default_measure=default_measure, claim_sets=claim_sets), options, notes
        )
    asked = options
    options = claim_lines.of_whole_lines(asked)
    reading = propose(files, given, options, default_measure, notes)
    options = options.model_copy(update={"year_start": reading.options.year_start, "dates": reading.options.dates})
    notes = [*(note for sheet in files.sheets for note in sheet.notes), *notes]
    with showing(reading):
        applied = apply(reading, files.sheets, options, notes)
        doubts = _doubts(applied, reading, options, notes)
    _note_or_refuse(doubts, reading, options, notes)

    reshaping = applied.listing.remaining_options if applied.listing else options
    triangles = [_as_asked(line, doubts, reshaping, notes) for line in applied.lines]
    triangles = claim_lines.cut_lines(triangles, applied.listing, options, claim_sets)
    line_names = applied.line_names
    if options.cuts_claims:
        line_names = tuple(triangle.line for triangle in triangles if triangle.line)
        options = options.model_copy(update={"line": asked.line})
        triangles = claim_lines.asked_for(triangles, options)
        options = claim_lines.with_sums_by_basis(options, triangles)
    triangles = chosen_lines(triangles, options, notes)
    names = dict.fromkeys([*line_names, *options.add])
    triangles = [replace(each, beside=tuple(name for name in names if name != each.line)) for each in triangles]
    notes += [oddity for triangle in triangles for oddity in sense.oddities(triangle, reading.options)]
    if len({triangle.valuation for triangle in triangles}) > 1:
        notes.append("The triangles have different valuation dates. Only lines with the same date are combined.")
    reconciliation = applied.listing.reconciliation if applied.listing else ()
    to_book = claim_lines.to_book(triangles, options)
    return Intake(triangles, list(dict.fromkeys(notes)), reconciliation, doubts, files, reading, to_book)


def _rolled_forward(read_with: Callable[..., Intake], options: ReadOptions, notes: list[str]) -> Intake:
    """Read the files as they are, and roll each line to the date that `roll_to` names.

    They are read once more at a period before that date, as their true cells there need no estimate.
    """
    as_they_are = options.model_copy(update={"roll_to": None})
    intake = read_with(options=as_they_are, notes=notes)

    @cache
    def lines_at(valuation: int) -> dict[tuple[str, str], Triangle]:
        try:
            earlier = read_with(options=as_they_are.model_copy(update={"as_of": date_label(valuation, 12)}), notes=[])
        except InputError:  # the files have nothing at that date
            return {}
        return {(line.line, line.group): line for line in (*earlier.triangles, *earlier.to_book)}

    def forward(cut: Triangle) -> Triangle:
        months = rolling.months_to_roll(cut, options)
        return rolling.rolled(cut, months, lines_at(cut.valuation + months - cut.step).get((cut.line, cut.group)))

    triangles = [forward(cut) for cut in intake.triangles]
    pairs = zip(intake.triangles, triangles, strict=True)
    said = [rolling.in_words(cut, moved) for cut, moved in pairs if moved.rolled_from]
    return replace(
        intake, triangles=triangles, to_book=[forward(cut) for cut in intake.to_book], notes=intake.notes + said
    )


def _doubts(applied: Applied, reading: Reading, options: ReadOptions, notes: list[str]) -> list[Doubt]:
    """Check what was read against its own numbers."""
    if applied.listing:
        listing_sense.require_sense(applied.listing, reading.options)
    doubts = [doubt for line in applied.lines for doubt in sense.doubts_of_line(line, reading, options, notes)]
    doubts += sense.doubts_of_totals(applied.lines, reading)
    doubts += sense.doubts_of_basis(applied.lines, options.basis) if options.basis else []
    return doubts


def _note_or_refuse(doubts: Sequence[Doubt], reading: Reading, options: ReadOptions, notes: list[str]) -> None:
    """Add each doubt to the `notes`, but refuse one that stops a sum which the options ask for."""
    for doubt in doubts:
        doubt.question.reading = reading
        if doubt.stops_totals and options.add:
            raise doubt.question
        until_then = f". Until then, no model will use {' or '.join(doubt.measures)}." if doubt.measures else "."
        notes.append(doubt.question.with_choices + until_then)


def require_premium_positive(triangle: Triangle) -> None:
    if triangle.premium is not None and (triangle.premium <= 0).any():
        origin = int((triangle.premium <= 0).argmax())
        raise InputError(
            f"premium must be positive, and is {triangle.premium[origin]:,g} for origin {triangle.origins[origin]} of "
            f"{triangle.name}; correct it, or read the file without premium ({column_option('premium', '')})"
        )


def _as_asked(line: ReadLine, doubts: Sequence[Doubt], options: ReadOptions, notes: list[str]) -> Triangle:
    """Mark a triangle's suspect measures, and give it at the grain and the date that the options ask for."""
    suspect = [
        (measure, doubt.question.with_choices) for doubt in doubts if doubt.line is line for measure in doubt.measures
    ]
    triangle = replace(line.triangle, suspect=tuple(suspect), by_underwriting=is_by_underwriting(line))
    if line.as_of is None:
        return coarser(triangle, options, notes)
    if line.as_of >= triangle.valuation + triangle.step:
        asked, last = (date_label(date, triangle.origin_months) for date in (line.as_of, triangle.valuation))
        raise InputError(f"as-of is {asked}, but {triangle.name} ends at {last}")
    valued = np.add.outer(triangle.starts, triangle.ages)
    last_diagonal = int(valued[valued <= line.as_of].max(initial=0))
    triangle = coarser(replace(triangle, valuation=last_diagonal), options, notes)
    if line.as_of > last_diagonal:
        notes.append(
            f"{triangle.name} has no diagonal at the as-of date, and was taken at the one before. If its last "
            f"diagonal is a part period, give that date instead ({option('last_diagonal', 'DATE')})."
        )
    return triangle.at(triangle.valuation)
