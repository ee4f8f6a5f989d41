"""Independent random streams from one run seed."""

import hashlib
import json


def derive_seed(seed: int, *names: object) -> int:
    """A 31-bit seed for the named piece of work. Lines that shared a seed would look correlated."""
    digest = hashlib.sha256(json.dumps([seed, *map(str, names)]).encode()).digest()
    return int.from_bytes(digest[:4], "big") >> 1
