"""This module derives independent random streams from the one seed of a run."""

import hashlib
import json


def derive_seed(seed: int, *names: object) -> int:
    """Derive a 31-bit seed for one piece of work. Lines that shared a seed would look correlated.

    Args:
        seed: The seed of the run, or of the larger piece of work.
        *names: What tells this piece from the others. Each counts by its `str`.
    """
    identity = json.dumps([seed, *map(str, names)])
    digest = hashlib.sha256(identity.encode()).digest()
    first_32_bits = int.from_bytes(digest[:4], "big")
    return first_32_bits >> 1
