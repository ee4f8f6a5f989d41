"""The fits and bookings of each valuation, which are kept for the next."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

from runoff.booking.opening import Opening
from runoff.capital.basis import Basis
from runoff.core import files
from runoff.core.forecast import Forecast
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.fitting import storage
from runoff.fitting.job import Job
from runoff.fitting.settings import ModelKey

BOOKED = "booked.json"


@dataclass(frozen=True)
class Retained:
    """By valuation month. Names from users' files are hashed, and never become part of a path."""

    root: Path
    triangle: Triangle

    def keep_fit(self, job: Job, fitted: Forecast) -> Forecast:
        """The forecast to ultimate, which is returned; and behind it the one before its tail, on the same arrays."""
        forecast = job.finish(fitted)
        path, content = self._path(f"{job.name}-{fitted.loss}.npz"), storage.dump([forecast, fitted], job.key)
        if not path.exists() or path.read_bytes() != content:
            files.write(path, content)
        return forecast

    def files_of(self, job: Job) -> dict[str, Path]:
        """By loss, if this very fit was retained whole. DVC shares the retained fits, and not the cache."""
        paths = {loss: self._path(f"{job.name}-{loss}.npz") for loss in job.losses}
        return paths if all(storage.key_of(path) == job.key for path in paths.values()) else {}

    def keep_booking(self, opening: Opening) -> None:
        files.write(self._path(BOOKED), opening.to_text())

    def earlier_fit(self, key: ModelKey) -> Forecast | None:
        if (path := self._earlier(f"{key.model}-{key.loss}.npz")) is None:
            return None
        try:
            return storage.load(path.read_bytes())[0]
        except storage.DamagedError as error:
            raise _damaged(path, error) from None

    def opening(self) -> Opening | None:
        if (path := self._earlier(BOOKED)) is None:
            return None
        try:
            return Opening.from_text(path.read_text(encoding="utf-8", errors="replace"))
        except InputError as error:
            raise _damaged(path, error) from None

    def opening_of_a_fit(self, key: ModelKey, basis: Basis) -> Opening | None:
        """Where only fits were retained, as by 0.1.0, what was booked is taken to be that model's mean."""
        fit = self.earlier_fit(key) if key.loss == "paid" else None
        return Opening.of_fit(fit, basis) if fit else None

    def _path(self, ending: str) -> Path:
        year, month = divmod(self.triangle.valuation - 1, 12)
        name = hashlib.sha256(json.dumps([self.triangle.line, self.triangle.group]).encode()).hexdigest()[:16]
        folder = "retained/booked" if ending == BOOKED else "retained"
        return self.root / folder / f"{year:04}-{month + 1:02}" / f"{name}-{ending}"

    def _earlier(self, ending: str) -> Path | None:
        path = self._path(ending)
        others = path.parent.parent.glob(f"*/{path.name}")
        return max((other for other in others if other.parent.name < path.parent.name), default=None)


def _damaged(path: Path, error: InputError) -> InputError:
    return InputError(f"{path} is {error}; restore it with `dvc checkout --force retained`, or delete it")
