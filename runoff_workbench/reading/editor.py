"""Some files are held open here, and read again after each of the user's corrections."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from runoff.errors import InputError
from runoff.intake.following.differences import LayoutChangedError
from runoff.intake.following.sheets import followed, with_layout_seen
from runoff.intake.propose.proposal import propose
from runoff.intake.reader import Intake, open_files, read_files, require_premium_positive
from runoff.intake.reading.entries import Reading, SheetReading
from runoff.intake.reading.file import load_reading
from runoff.intake.reading.questions import Question
from runoff_workbench.data_files import DataFiles
from runoff_workbench.reading.corrections import corrected
from runoff_workbench.reading.request import Correction

DEFAULT_MEASURE = "paid"  # as in the pull stage


@dataclass(frozen=True)
class Attempt:
    """What came of reading the files by one reading: triangles, or else a refusal.

    Attributes:
        reading: As far as it was completed. It has an entry for each sheet, so that it can be shown and corrected.
        intake: What was read, unless it was refused.
        refusal: Why nothing was.
        differences: How the layout differs from that of the saved reading, which the user has kept.
    """

    reading: Reading
    intake: Intake | None = None
    refusal: InputError | None = None
    differences: tuple[str, ...] = ()

    @property
    def questions(self) -> list[Question]:
        """Those that the user can answer now."""
        if self.intake:
            return [doubt.question for doubt in self.intake.doubts]
        return [self.refusal] if isinstance(self.refusal, Question) else []

    @property
    def faults(self) -> list[InputError]:
        """The refusal; or else the doubts, and any premium that a run would refuse."""
        if self.refusal:
            return [self.refusal]
        faults: list[InputError] = [*self.questions]
        for triangle in self.intake.triangles if self.intake else ():
            try:
                require_premium_positive(triangle)
            except InputError as error:
                faults.append(error)
        return faults

    def sound_intake(self) -> Intake:
        """What was read. Raises InputError, with no advice on flags, if a run would refuse it."""
        try:
            if self.intake is None:
                raise self.refusal or InputError("nothing was read")
            self.intake.require_sound()
        except Question as question:
            raise InputError(f"the reading must be settled first: {question.text}") from None
        return self.intake


class ReadingEditor:
    """The user's files as they were at one moment, and the attempts at reading them.

    Attributes:
        data: Where the files are.
        digest: Names them as they were when they were opened.
        files: Their sheets.

    Raises:
        InputError: If the files cannot be opened, or have no cell to show.
    """

    def __init__(self, data: DataFiles) -> None:
        self.data = data
        self.digest = data.digest()
        try:
            saved = load_reading(data.reading) if data.reading else None
        except InputError as error:
            self.files = open_files(data.paths, data.premium, data.options, None)
            self._first = Attempt(self._blank_reading(), refusal=error)
        else:
            self.files = open_files(data.paths, data.premium, data.options, saved)
            self._first = self._follow(saved) if saved else self._attempt(None)
        self._history: list[tuple[Correction, Attempt]] = []
        if self._first.refusal and not any(sheet.head.width for sheet in self.files.sheets):
            raise self._first.refusal

    def after(self, corrections: Sequence[Correction]) -> Attempt:
        """The attempt under these corrections. Only those that the last request did not have are worked out."""
        attempt = self._first
        for position, correction in enumerate(corrections):
            if position >= len(self._history) or self._history[position][0] != correction:
                self._history[position:] = [(correction, self._next(attempt, correction))]
            attempt = self._history[position][1]
        return attempt

    def _next(self, attempt: Attempt, correction: Correction) -> Attempt:
        if correction.kind == "afresh":
            return self._attempt(None)
        if correction.kind == "keep":
            reading = attempt.reading
        elif correction.kind == "answer":
            reading = _answered(attempt, correction)
        else:
            reading = corrected(attempt.reading, self.files.sheets, correction)
        return replace(self._attempt(reading), differences=attempt.differences)

    def _attempt(self, given: Reading | None) -> Attempt:
        """Read the files by a reading of these very sheets, or by none."""
        try:
            intake = read_files(self.files, given, self.data.options, DEFAULT_MEASURE, [])
        except InputError as error:
            return Attempt(self._reading_behind(error, given), refusal=error)
        return Attempt(intake.reading, intake)

    def _reading_behind(self, refusal: InputError, given: Reading | None) -> Reading:
        """The reading as far as it had got when it was refused."""
        if isinstance(refusal, Question) and refusal.reading:
            return refusal.reading
        with suppress(InputError):
            return propose(self.files, given, self.data.options, DEFAULT_MEASURE, [])
        return given or self._blank_reading()

    def _blank_reading(self) -> Reading:
        sheets = tuple(SheetReading(file=sheet.file, sheet=sheet.name) for sheet in self.files.sheets)
        return Reading(options=self.data.options, sheets=sheets)

    def _follow(self, saved: Reading) -> Attempt:
        """Read by the saved reading. If the layout has changed, the refusal has the reading that keeping it gives."""
        try:
            return self._attempt(followed(saved, self.files.sheets))
        except LayoutChangedError as error:
            differences: list[str] = []
            return Attempt(self._kept(saved, differences), refusal=error, differences=tuple(differences))
        except InputError as error:
            return Attempt(self._on_these_sheets(saved), refusal=error)

    def _kept(self, saved: Reading, differences: list[str]) -> Reading:
        """Follow the saved tables as far as they can be, if need be under the headings that now stand over them."""
        sheets = self.files.sheets
        with suppress(InputError):
            return followed(saved, sheets, differences)
        matched = self._on_these_sheets(saved)
        differences.append("The reading was kept, though its sheets or headings have changed. Check each column.")
        with suppress(InputError):
            renamed = with_layout_seen(matched, sheets).sheets
            entries = (old.with_(tables=new.tables) for old, new in zip(matched.sheets, renamed, strict=True))
            return followed(matched.with_(sheets=tuple(entries)), sheets, differences)
        return matched

    def _on_these_sheets(self, saved: Reading) -> Reading:
        """Give each sheet the saved entry of its own name, or none."""
        by_name = {(entry.file, entry.sheet): entry for entry in saved.sheets}
        entries = [by_name.get((blank.file, blank.sheet), blank) for blank in self._blank_reading().sheets]
        if len(entries) == len(saved.sheets) == 1:
            entries = [saved.sheets[0].with_(file=entries[0].file, sheet=entries[0].sheet)]
        return saved.with_(sheets=tuple(entries))


def _answered(attempt: Attempt, answer: Correction) -> Reading:
    """Take a choice. It is known by its words, so that it cannot be taken for the answer to another question."""
    for question in attempt.questions:
        for choice in question.choices:
            if (question.text, choice.text) == (answer.name, answer.text):
                return choice.edit(attempt.reading)
    raise InputError("an unsaved answer is to a question that is no longer asked; undo it")
