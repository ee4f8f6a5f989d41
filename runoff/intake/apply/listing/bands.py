"""A split and a layer cut each claim into bands. The lines that they give, and each one's movements, are made here."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from runoff.core.triangle import LOSSES, Array
from runoff.intake.apply.listing.balances import HALF_A_CENT, differenced
from runoff.intake.apply.listing.ledger import Ledger, Movements
from runoff.intake.layer import Layer
from runoff.intake.read_options import ReadOptions
from runoff.intake.words import basis_in, without_basis

LARGE = "large"


@dataclass(frozen=True)
class Band:
    """The part of each claim that one line holds: from `bottom` to `top`, on one `basis` of any `layer`."""

    bottom: float = -math.inf
    top: float = math.inf
    basis: str = ""
    layer: Layer | None = None

    @property
    def is_large(self) -> bool:
        return self.bottom > -math.inf

    @property
    def is_excess(self) -> bool:
        """Whether only claims above some amount reach it."""
        return self.is_large or self.basis == "ceded"

    def name(self, line: str) -> str:
        """Name this band of a line, such as `Motor large net`."""
        if not self.is_large and not self.basis:
            return line
        words = [without_basis(line), LARGE if self.is_large else "", self.basis or basis_in(line)]
        return " ".join(filter(None, words))

    def part_of(self, amounts: Array) -> Array:
        """Give what it holds of claims that stand at these amounts."""
        gross = _between(amounts, self.bottom, self.top)
        if self.layer is None or self.basis == "gross":
            return gross
        bottom = max(self.bottom, self.layer.retention)
        top = min(self.top, self.layer.retention + self.layer.limit)
        ceded = _between(amounts, bottom, max(top, bottom))
        return ceded if self.basis == "ceded" else gross - ceded


def bands_of(options: ReadOptions) -> list[Band]:
    """List the bands that the options ask for. With no split and no layer, the one band is the whole claim."""
    bands = [Band(top=options.split_at), Band(bottom=options.split_at)] if options.split_at else [Band()]
    if options.layer is None:
        return bands
    layer = Layer.parse(options.layer)
    return [replace(band, basis=basis, layer=layer) for band in bands for basis in ("gross", "ceded", "net")]


def movements_in(band: Band, book: Ledger) -> dict[str, Movements]:
    """Give a band's movements by measure.

    A band of excess counts the claims whose incurred (or else paid) is in it at each date, so its count can fall.
    """
    if band == Band():
        return book.movements
    movements = {} if band.is_excess else dict(book.movements)
    for loss in (loss for loss in LOSSES if loss in book.movements):
        whole = book.movements[loss]
        to_date = pd.Series(whole.amount).groupby(book.account, sort=False).cumsum().to_numpy()
        held = band.part_of(to_date)
        movements[loss] = replace(whole, amount=differenced(book.account, held))
        if band.is_excess:
            is_reached = (held > HALF_A_CENT).astype(float)
            movements["count"] = replace(whole, amount=differenced(book.account, is_reached))
    return movements


def _between(amounts: Array, bottom: float, top: float) -> Array:
    return np.clip(amounts, bottom, top) - (bottom if math.isfinite(bottom) else 0)
