"""Forecasts as bytes: a zip of `.npy` arrays and one JSON manifest. Nothing is pickled."""

import dataclasses
import io
import json
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from runoff.core.forecast import Diagnostics, Forecast, Moments
from runoff.core.lognormal import Lognormal
from runoff.core.notice import Notice
from runoff.core.tail import AppliedTail
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError

FORMAT = 3
RECORDS = {kind.__name__: kind for kind in (Forecast, Triangle, Lognormal, Moments, Diagnostics, AppliedTail, Notice)}


class DamagedError(InputError):
    """The bytes are cut short, altered, or not a stored fit."""


def dump(forecasts: Sequence[Forecast], key: str = "") -> bytes:
    """Serialise the forecasts of one fit. An array that several of them share is stored once."""
    arrays: dict[int, tuple[str, Array]] = {}
    manifest = {"format": FORMAT, "forecasts": _encode(tuple(forecasts), arrays)} | ({"key": key} if key else {})
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo("manifest.json"), json.dumps(manifest))
        for name, array in arrays.values():
            with archive.open(zipfile.ZipInfo(name), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
    return buffer.getvalue()


def load(content: bytes, key: str = "") -> tuple[Forecast, ...]:
    """The inverse of `dump`. Every member's CRC is checked as it is read, and any `key` against the one stored."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            manifest = json.loads(archive.read("manifest.json"))
            if key and manifest.get("key", key) != key:
                raise ValueError("another fit has taken its place")
            if manifest["format"] in range(1, FORMAT + 1):
                names = [name for name in archive.namelist() if name.endswith(".npy")]
                arrays = {name: _read(archive, name) for name in names}
                return tuple(map(_from_format_1, _decode(manifest["forecasts"], arrays)))
    except (zipfile.BadZipFile, KeyError, ValueError, EOFError, NotImplementedError, RuntimeError) as error:
        raise DamagedError(f"not a whole stored fit: {error}") from error
    raise InputError(f"the stored fit has format {manifest['format']}; this version of Runoff reads up to {FORMAT}")


def key_of(path: Path) -> str:
    """The key that was given to `dump`; empty if there was none, or the file is missing or damaged."""
    try:
        with zipfile.ZipFile(path) as archive:
            return str(json.loads(archive.read("manifest.json")).get("key", ""))
    except (FileNotFoundError, zipfile.BadZipFile, KeyError, ValueError, EOFError):
        return ""


def _read(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(name) as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        member.read()  # the CRC is checked at the end, which a damaged header could stop short of
        return array


def _from_format_1(forecast: Forecast) -> Forecast:
    """Format 1 kept a tail as the parameter `tail`: a factor for every origin, paid in one period."""
    parameters = dict(forecast.parameters)
    if (factors := parameters.pop("tail", None)) is None:
        return forecast
    amounts = (forecast.latest + forecast.unpaid()) * (factors - 1)
    growth = np.broadcast_to(factors.mean(axis=0) - 1, amounts.shape[1:]).copy()
    tail = AppliedTail("typed", float(factors.mean()), amounts, growth, np.ones(1))
    return dataclasses.replace(forecast, parameters=parameters, tail=tail)


def _encode(value: Any, arrays: dict[int, tuple[str, Array]]) -> Any:
    if isinstance(value, np.ndarray):
        return {"array": arrays.setdefault(id(value), (f"{len(arrays)}.npy", value))[0]}
    if dataclasses.is_dataclass(value):
        fields = {field.name: _encode(getattr(value, field.name), arrays) for field in dataclasses.fields(value)}
        return {"record": type(value).__name__, "fields": fields}
    if isinstance(value, Mapping):
        return {"mapping": {key: _encode(item, arrays) for key, item in value.items()}}
    if isinstance(value, tuple):
        return [_encode(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any, arrays: Mapping[str, Array]) -> Any:
    if isinstance(value, list):
        return tuple(_decode(item, arrays) for item in value)
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]]
    if "mapping" in value:
        return {key: _decode(item, arrays) for key, item in value["mapping"].items()}
    fields = {key: _decode(item, arrays) for key, item in value["fields"].items()}
    if "warnings" in fields:  # formats 1 and 2 kept a forecast's notices as bare texts
        fields["notices"] = tuple(Notice("stored_warning", text) for text in fields.pop("warnings"))
    return RECORDS[value["record"]](**fields)
