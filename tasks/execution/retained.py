"""The fits and bookings of each valuation are retained here, so that the next can be compared with them.

A fit is kept in retained/YYYY-MM/LINE-MODEL-LOSS.npz, and a booking in retained/booked/YYYY-MM/LINE-booked.json.
LINE is a hash, so that a name from a user's file never becomes part of a path.
"""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

from runoff.booking.opening import Opening
from runoff.capital.basis import Basis
from runoff.closing.close import CLOSES
from runoff.core import files
from runoff.core.forecast import Forecast
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.fitting import storage
from runoff.fitting.job import Job
from runoff.fitting.settings import ModelKey

LINE_HASH_LENGTH = 16  # hexadecimal digits; with another length, files that are already retained would not be found


@dataclass(frozen=True)
class Retained:
    """Reads and writes one line's retained files.

    Attributes:
        root: The folder of the workspace, or of a close.
        triangle: The line at the present valuation. Files are written for its month, and "earlier" is before that.
    """

    root: Path
    triangle: Triangle

    def keep_fit(self, job: Job, before_tail: Forecast) -> Forecast:
        """Retain a job's fit, and return its forecast to ultimate.

        The file holds that forecast first, and then the one before the tail, which shares its arrays.
        """
        forecast = job.finish(before_tail)
        path = self._fit_path(job.name, before_tail.loss)
        content = storage.dump([forecast, before_tail], job.key)
        if not path.exists() or path.read_bytes() != content:
            files.write(path, content)
        return forecast

    def files_of(self, job: Job) -> dict[str, Path]:
        """Return the retained files of this very job, by loss; nothing unless it has one for each of its losses.

        DVC shares the retained fits and not the cache, so on another machine these may be the only copy.
        """
        paths = {loss: self._fit_path(job.name, loss) for loss in job.losses}
        is_complete = all(storage.key_of(path) == job.key for path in paths.values())
        return paths if is_complete else {}

    def keep_booking(self, opening: Opening) -> None:
        """Retain the present booking, which will be the next valuation's opening."""
        files.write(self._booking_path(), opening.to_text())

    def files_of_the_booking(self, spread: ModelKey) -> list[Path]:
        """Return what a later bridge reads of the present valuation: the booking, and the fit of its `spread`."""
        paths = [self._booking_path(), self._fit_path(spread.model, spread.loss)]
        return [path for path in paths if path.exists()]

    def earlier_fit(self, key: ModelKey) -> Forecast | None:
        """Return this model's forecast to ultimate from the latest earlier valuation that retained one."""
        path = _latest_before(self._fit_path(key.model, key.loss))
        if path is None:
            return None
        try:
            return storage.load(path.read_bytes())[0]
        except storage.DamagedError as error:
            raise _damaged(path, error) from None

    def opening(self) -> Opening | None:
        """Return the booking of the latest earlier valuation that retained one."""
        path = _latest_before(self._booking_path())
        if path is None:
            return None
        try:
            return Opening.from_text(path.read_text(encoding="utf-8", errors="replace"))
        except InputError as error:
            raise _damaged(path, error) from None

    def opening_of_a_fit(self, key: ModelKey, basis: Basis) -> Opening | None:
        """Take a paid model's earlier mean as what was booked, for where only fits were retained, as by 0.1.0."""
        if key.loss != "paid":
            return None
        fit = self.earlier_fit(key)
        return Opening.of_fit(fit, basis) if fit else None

    def _fit_path(self, model: str, loss: str) -> Path:
        return self._path("retained", f"{model}-{loss}.npz")

    def _booking_path(self) -> Path:
        return self._path("retained/booked", "booked.json")

    def _path(self, folder: str, ending: str) -> Path:
        """Return FOLDER/YYYY-MM/LINE-ENDING, for this line and the present valuation."""
        year, months_before = divmod(self.triangle.valuation - 1, 12)  # a valuation counts the months that are over
        line_and_group = json.dumps([self.triangle.line, self.triangle.group])
        line_hash = hashlib.sha256(line_and_group.encode()).hexdigest()[:LINE_HASH_LENGTH]
        return self.root / folder / f"{year:04}-{months_before + 1:02}" / f"{line_hash}-{ending}"


def _latest_before(path: Path) -> Path | None:
    """Find the file of the same name in the latest month's folder before that of `path`."""
    month_folder = path.parent
    in_any_month = month_folder.parent.glob(f"*/{path.name}")
    earlier = [other for other in in_any_month if other.parent.name < month_folder.name]
    return max(earlier, default=None)


def _damaged(path: Path, error: InputError) -> InputError:
    """Return the error for a retained file that cannot be read, with what to do about it."""
    remedy = "restore it with `dvc checkout --force retained`, or delete it"
    for close in (folder for folder in path.parents[2:4] if folder.parent.name == CLOSES):
        remedy = f"restore it with `dvc checkout --force {CLOSES}/{close.name}.dvc`"
    return InputError(f"{path} is {error}; {remedy}")
