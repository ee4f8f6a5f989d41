"""Measure the time and memory to read transaction listings, each in its own process. Memory is as Linux counts it."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

ROW_COUNTS = (500_000, 5_000_000)
WRITERS = {"CSV": pyarrow.csv.write_csv, "Parquet": pyarrow.parquet.write_table}
CLAIM_CAP = 50_000
ROWS_PER_CLAIM = 5
FIRST_DAY = np.datetime64("2015-01-01")
DAYS = 3652  # ten years
LINES = np.array(["Motor", "Property", "Liability"])

# Its arguments are the file and the cap on a claim, or 0 for none. VmHWM is the peak resident memory, in kB.
READ_SCRIPT = """
import sys, time, warnings, runoff, runoff.api
warnings.simplefilter("ignore")
start = time.perf_counter()
runoff.read_triangles(sys.argv[1], grain="quarters", cap=float(sys.argv[2]) or None)
seconds = time.perf_counter() - start
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(f"{seconds:.1f} s, {int(peak) / 1e6:.2f} GB")
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for rows in ROW_COUNTS:
            table = transactions(rows)
            for file_format, write in WRITERS.items():
                path = Path(folder) / file_format
                write(table, path)
                print(f"{rows:,} transactions from {file_format}: {cost_of_reading(path, cap=0)}")
                print(f"{rows:,} transactions from {file_format}, capped: {cost_of_reading(path, CLAIM_CAP)}")


def cost_of_reading(path: Path, cap: int) -> str:
    """Read a listing in a new process, with claims capped at `cap` unless that is 0, and say its time and memory."""
    command = [sys.executable, "-c", READ_SCRIPT, path, str(cap)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def transactions(rows: int) -> pa.Table:
    """Simulate a listing of ten years of claims in three lines, in no order. Its amounts and delays are arbitrary."""
    rng = np.random.default_rng(1)
    claim_count = rows // ROWS_PER_CLAIM
    claim = rng.integers(claim_count, size=rows)
    accident_day = rng.integers(DAYS, size=claim_count)[claim]
    delay = (rng.beta(1, 4, rows) * (DAYS - accident_day)).astype(int)
    return pa.table(
        {
            "claim id": np.char.add("CLM-", claim.astype(str)),
            "line": LINES[claim % len(LINES)],
            "accident date": FIRST_DAY + accident_day,
            "transaction date": FIRST_DAY + accident_day + delay,
            "paid": rng.lognormal(7, 1.5, rows).round(2),
            "reserve movement": rng.normal(0, 1000, rows).round(2),
        }
    )


if __name__ == "__main__":
    main()
