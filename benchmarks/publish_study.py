"""Write the back-test record that ships with the package, from a study's results.

Run it as `python benchmarks/publish_study.py WORKSPACE/results`.
"""

import sys
from pathlib import Path

from runoff.record import RECORD
from runoff.tables import read_csv, write_csv

if __name__ == "__main__":
    validation = read_csv(Path(sys.argv[1]) / "validation.csv")
    write_csv(validation[validation["line"] == "ALL"].drop(columns="line").round(4), RECORD)
