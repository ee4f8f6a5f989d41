"""Fetch one file over HTTP, whole or not at all."""

import time
from pathlib import Path

import requests

from runoff.core.files import atomic, checksum
from runoff.errors import InputError

MOST_BYTES = 200_000_000
FIRST_PAUSE_SECONDS = 0.5
PASSING_STATUSES = (408, 429, 500, 502, 503, 504)


def download(url: str, path: Path, sha256: str | None, timeout: float, retries: int) -> None:
    """Save `url` as `path`. A copy that already has the expected checksum is kept and nothing is fetched."""
    if sha256 and path.is_file() and checksum(path) == sha256.lower():
        return
    for attempt in range(retries + 1):
        try:
            return _fetch(url, path, sha256, timeout)
        except requests.RequestException as error:
            lasting = error.response is not None and error.response.status_code not in PASSING_STATUSES
            if lasting or attempt == retries:
                raise InputError(f"could not download {url} in {attempt + 1} attempt(s): {error}") from error
            time.sleep(FIRST_PAUSE_SECONDS * 2**attempt)


def _fetch(url: str, path: Path, sha256: str | None, timeout: float) -> None:
    with requests.get(url, stream=True, timeout=timeout) as response, atomic(path) as scratch:
        response.raise_for_status()
        with scratch.open("wb") as file:
            for chunk in response.iter_content(1 << 16):
                file.write(chunk)
                if file.tell() > MOST_BYTES:
                    raise InputError(f"{url} is larger than the limit of {MOST_BYTES:,} bytes")
        verify(scratch, sha256, url)


def verify(path: Path, sha256: str | None, name: str) -> None:
    if sha256 and (found := checksum(path)) != sha256.lower():
        raise InputError(f"{name} has SHA-256 {found}, and pull.cas.checksums expects {sha256}")
