"""The Munich chain ladder (Quarg and Mack 2004): each factor follows the origin's ratio of paid to incurred."""

from dataclasses import dataclass

import numpy as np

from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.methods.chain_ladder import ChainLadder
from runoff.methods.link_variance import link_variances


@dataclass(frozen=True, eq=False)
class Munich:
    """Each pair is for paid and for incurred."""

    lambdas: tuple[float, float]
    at_last_age: tuple[Array, Array]


def munich(triangle: Triangle, paid: ChainLadder, incurred: ChainLadder, last_sigma: str = "minimum") -> Munich:
    if (paid.future != incurred.future).any() or (paid.latest <= 0).any() or (incurred.latest <= 0).any():
        raise InputError("it needs positive paid and incurred amounts on one latest diagonal")
    ladders = paid, incurred
    terms = [_terms(triangle, own, other, last_sigma) for own, other in (ladders, ladders[::-1])]
    now = np.array([paid.latest, incurred.latest])
    for link in range(len(paid.factors)):
        factors = [
            ladder.factors[link] + slopes[link] * (now[1 - side] / now[side] - usual[link])
            for side, (ladder, (_, slopes, usual)) in enumerate(zip(ladders, terms, strict=True))
        ]
        now = np.where(paid.future[:, link + 1], now * factors, now)
    if not (now > 0).all():
        raise InputError("its corrections take an origin below zero")
    return Munich((terms[0][0], terms[1][0]), (now[0], now[1]))


def _terms(triangle: Triangle, own: ChainLadder, other: ChainLadder, last_sigma: str) -> tuple[float, Array, Array]:
    """Lambda; and by link, `lambda sigma / rho` and the usual ratio of the other measure to this one."""
    sigma = np.sqrt(link_variances(triangle, own, last_sigma))
    both = ((own.known > 0) & (other.known > 0))[:, :-1]
    amounts, others = np.where(both, own.known[:, :-1], np.nan), np.where(both, other.known[:, :-1], np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        usual = np.nansum(others, axis=0) / np.nansum(amounts, axis=0)
        apart = (others / amounts - usual) * np.sqrt(amounts)
        rho = np.sqrt(np.nansum(apart**2, axis=0) / (both.sum(axis=0) - 1))
        x, y = apart / rho, (own.known[:, 1:] / amounts - own.factors) * np.sqrt(amounts) / sigma
        used = own.links & np.isfinite(x * y) & (own.links.sum(axis=0) > 1)
        if not (x[used] ** 2).sum() > 0:
            raise InputError("paid over incurred does not vary between origins")
        slope = float(x[used] @ y[used] / (x[used] @ x[used]))
        return slope, np.nan_to_num(slope * sigma / rho, posinf=0, neginf=0), np.nan_to_num(usual)
