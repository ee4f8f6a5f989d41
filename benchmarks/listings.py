"""The time and memory to read transaction listings, each in a process of its own. Memory is as Linux counts it."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

READ = """
import sys, time, warnings, runoff, runoff.api
warnings.simplefilter("ignore")
start = time.perf_counter()
runoff.read_triangles(sys.argv[1], grain="quarters", cap=float(sys.argv[2]) or None)
seconds = time.perf_counter() - start
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(f"{seconds:.1f} s, {int(peak) / 1e6:.2f} GB")
"""


def transactions(rows: int) -> pa.Table:
    """Ten years of claims in three lines, five rows to a claim, in no order."""
    rng, claims = np.random.default_rng(1), rows // 5
    claim = rng.integers(claims, size=rows)
    loss = rng.integers(3652, size=claims)[claim]
    day = loss + (rng.beta(1, 4, rows) * (3652 - loss)).astype(int)
    return pa.table(
        {
            "claim id": np.char.add("CLM-", claim.astype(str)),
            "line": np.array(["Motor", "Property", "Liability"])[claim % 3],
            "accident date": np.datetime64("2015-01-01") + loss,
            "transaction date": np.datetime64("2015-01-01") + day,
            "paid": rng.lognormal(7, 1.5, rows).round(2),
            "reserve movement": rng.normal(0, 1000, rows).round(2),
        }
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for rows in (500_000, 5_000_000):
            table = transactions(rows)
            for name, write in (("CSV", pyarrow.csv.write_csv), ("Parquet", pyarrow.parquet.write_table)):
                write(table, path := Path(folder) / name)
                for cap in (0, 50_000):
                    done = subprocess.run(
                        [sys.executable, "-c", READ, path, str(cap)], capture_output=True, text=True, check=True
                    )
                    print(f"{rows:,} transactions from {name}{', capped' if cap else ''}: {done.stdout.strip()}")


if __name__ == "__main__":
    main()
