"""Triangles are stored as one tidy Parquet table, with a row for each cell."""

import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from runoff.core.files import atomic
from runoff.core.listed_claims import ListedClaims
from runoff.core.roll import Roll
from runoff.core.triangle import MEASURES, Triangle
from runoff.errors import InputError

FORMAT = 1
KEY = ["period", "line", "group"]


def to_table(triangles: Iterable[Triangle]) -> pd.DataFrame:
    """Every cell of every triangle. `origin_start` and `valuation` are months from the start of year 0."""
    return pd.concat([_cells(triangle) for triangle in triangles], ignore_index=True)


def to_triangles(table: pd.DataFrame) -> list[Triangle]:
    return [_triangle(rows) for _, rows in table.groupby(KEY, sort=False)]


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write the table with its format version, and nothing that varies between runs."""
    arrow = pa.Table.from_pandas(table, preserve_index=False).replace_schema_metadata({"runoff_format": str(FORMAT)})
    with atomic(path) as scratch:
        pq.write_table(arrow, scratch, compression="zstd")


def read_table(path: Path) -> pd.DataFrame:
    arrow = pq.read_table(path)
    version = int((arrow.schema.metadata or {}).get(b"runoff_format", 0))
    if version != FORMAT:
        raise InputError(f"{path} has format {version}, and this version of Runoff reads format {FORMAT}")
    return arrow.to_pandas()


def _cells(triangle: Triangle) -> pd.DataFrame:
    origin, age = np.indices(triangle.shape).reshape(2, -1)
    cells = pd.DataFrame(
        {
            **triangle.key,
            "origin": np.array(triangle.origins)[origin],
            "origin_start": np.array(triangle.starts)[origin],
            "origin_months": triangle.origin_months,
            "age_months": np.array(triangle.ages)[age],
            "valuation": triangle.valuation,
            **{measure: values.ravel() for measure, values in triangle.values.items()},
            "premium": np.nan if triangle.premium is None else triangle.premium[origin],
        }
    )
    if triangle.currency:
        cells["currency"] = triangle.currency
    if triangle.prior:
        cells["prior"] = json.dumps(triangle.prior)
    if triangle.by_underwriting:
        cells["by_underwriting"] = 1.0
    if triangle.roll:
        cells["roll"] = pd.Series([triangle.roll.to_json()])
    if triangle.listed:  # in one row alone, as it may name thousands of claims
        cells["listed"] = pd.Series([triangle.listed.to_json()])
    return cells


def _triangle(rows: pd.DataFrame) -> Triangle:
    starts, first, origin = np.unique(rows["origin_start"], return_index=True, return_inverse=True)
    ages, age = np.unique(rows["age_months"], return_inverse=True)
    values = {}
    for measure in MEASURES:
        if measure in rows and rows[measure].notna().any():
            values[measure] = np.full((len(starts), len(ages)), np.nan)
            values[measure][origin, age] = rows[measure]
    premium = rows["premium"].to_numpy(float)[first]
    head = rows.iloc[0]
    given = head.dropna()
    return Triangle(
        origins=tuple(rows["origin"].iloc[first]),
        starts=tuple(starts.tolist()),
        origin_months=int(head["origin_months"]),
        ages=tuple(ages.tolist()),
        valuation=int(head["valuation"]),
        values=values,
        premium=None if np.isnan(premium).all() else premium,
        line=head["line"],
        group=head["group"],
        currency=given.get("currency", ""),
        prior=json.loads(given.get("prior", "{}")),
        by_underwriting="by_underwriting" in given,
        listed=ListedClaims.from_json(given["listed"]) if "listed" in given else None,
        roll=Roll.from_json(given["roll"]) if "roll" in given else None,
    )
