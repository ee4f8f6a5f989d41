"""This module turns forecasts into bytes and back: a zip of `.npy` arrays and one JSON manifest, with no pickles."""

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

FORMAT = 3  # the version that is written; every earlier one can still be read
MANIFEST = "manifest.json"
# The only classes that a stored fit may hold. Their names and their fields' names are part of the format.
RECORDS = {kind.__name__: kind for kind in (Forecast, Triangle, Lognormal, Moments, Diagnostics, AppliedTail, Notice)}


class DamagedError(InputError):
    """The bytes are cut short, altered, or not a stored fit."""


@dataclasses.dataclass(frozen=True, eq=False)
class _Member:
    """This is an array, with the name of its file in the zip."""

    name: str
    array: Array


def dump(forecasts: Sequence[Forecast], key: str = "") -> bytes:
    """Serialise the forecasts of one fit, with its job's `key` if given. An array that they share is stored once."""
    members: dict[int, _Member] = {}
    manifest = {"format": FORMAT, "forecasts": _encode(tuple(forecasts), members)}
    if key:
        manifest["key"] = key
    buffer = io.BytesIO()
    # A bare `ZipInfo` has a fixed date, so the same fit always gives the same bytes.
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo(MANIFEST), json.dumps(manifest))
        for member in members.values():
            with archive.open(zipfile.ZipInfo(member.name), "w", force_zip64=True) as file:
                np.lib.format.write_array(file, member.array, allow_pickle=False)
    return buffer.getvalue()


def load(content: bytes, key: str = "") -> tuple[Forecast, ...]:
    """Read back the forecasts that `dump` wrote.

    Args:
        content: The stored bytes. Every file's CRC is checked as it is read.
        key: The key of the job that they should be from. It is checked if one was stored.

    Raises:
        DamagedError: If a check fails, or the bytes are not a stored fit.
        InputError: If the format is a later one.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            manifest = json.loads(archive.read(MANIFEST))
            if key and manifest.get("key", key) != key:
                raise ValueError("another fit has taken its place")
            if manifest["format"] in range(1, FORMAT + 1):
                arrays = {name: _read_array(archive, name) for name in archive.namelist() if name.endswith(".npy")}
                forecasts = _decode(manifest["forecasts"], arrays)
                return tuple(_upgrade_format_1_tail(forecast) for forecast in forecasts)
    except (zipfile.BadZipFile, KeyError, ValueError, EOFError, NotImplementedError, RuntimeError) as error:
        raise DamagedError(f"not a whole stored fit: {error}") from error
    raise InputError(f"the stored fit has format {manifest['format']}; this version of Runoff reads up to {FORMAT}")


def key_of(path: Path) -> str:
    """Read the key that was given to `dump`. It is empty if there was none, or the file is missing or damaged."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = json.loads(archive.read(MANIFEST))
            return str(manifest.get("key", ""))
    except (FileNotFoundError, zipfile.BadZipFile, KeyError, ValueError, EOFError):
        return ""


def _read_array(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(name) as file:
        array = np.lib.format.read_array(file, allow_pickle=False)
        file.read()  # the CRC is checked at the end, which a damaged header could stop short of
        return array


def _upgrade_format_1_tail(forecast: Forecast) -> Forecast:
    """Convert a tail as format 1 kept it: the parameter `tail`, a factor for every origin, paid in one period."""
    parameters = dict(forecast.parameters)
    factors = parameters.pop("tail", None)
    if factors is None:
        return forecast
    amounts = (forecast.latest + forecast.unpaid()) * (factors - 1)
    growth = np.broadcast_to(factors.mean(axis=0) - 1, amounts.shape[1:]).copy()
    tail = AppliedTail("typed", float(factors.mean()), amounts, growth, pattern=np.ones(1))
    return dataclasses.replace(forecast, parameters=parameters, tail=tail)


def _encode(value: Any, members: dict[int, _Member]) -> Any:
    """Turn a value into JSON for the manifest.

    Args:
        value: An array, record, mapping, tuple or scalar.
        members: The arrays met so far, by their `id`. New ones are added, and the JSON holds only their names.
    """
    if isinstance(value, np.ndarray):
        if id(value) not in members:
            members[id(value)] = _Member(f"{len(members)}.npy", value)
        return {"array": members[id(value)].name}
    if dataclasses.is_dataclass(value):
        fields = {field.name: _encode(getattr(value, field.name), members) for field in dataclasses.fields(value)}
        return {"record": type(value).__name__, "fields": fields}
    if isinstance(value, Mapping):
        return {"mapping": {key: _encode(item, members) for key, item in value.items()}}
    if isinstance(value, tuple):
        return [_encode(item, members) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any, arrays: Mapping[str, Array]) -> Any:
    """Rebuild a value from the JSON that `_encode` made, and the zip's `arrays` by file name."""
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
    record_class = RECORDS[value["record"]]
    return record_class(**fields)
