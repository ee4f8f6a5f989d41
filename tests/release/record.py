"""Record a release: what programs can see of it, and a small workspace that it made.

Run it with the Python of that release, from outside this checkout. The files of 0.1.0 were made by:

    git clone . ../released && git -C ../released checkout ae311b4 && make -C ../released setup
    ../released/.venv/bin/python tests/release/record.py

They are evidence of the past, so they are never made again with later code. The amounts are Schedule P's (CAS Loss
Reserve Database, Meyers and Shi). The archive leaves out the report, Git, DVC's cache, and the stores of MLflow and
Prefect, which hold absolute paths.
"""

import json
import tempfile
import zipfile
from importlib.metadata import version
from pathlib import Path

import observe

KEPT = ("*.yaml", "dvc.lock", ".*ignore", ".dvc/config", ".code/**/*", "input/*", "data/*", "results/*.csv")
KEPT += ("results/*.json", "retained/**/*", ".runoff/fits/*", ".runoff/rows/*")
SETTINGS = {
    "fit.models": "[recommended, 'mack:paid', odp, csr]",
    "fit.draws": 200,
    "fit.engine": "stanli",
    "fit.options.odp.tail": "{factor: 1.03, sd: 0.01}",
    "fit.options.mack.tail": "{factor: 1.04, se: 0.01, sigma: 0.5}",
    "tail.incurred.factor": 1.01,
    "margin.scenarios": 20,
    "margin.horizon": "[ultimate]",
    "diversify.scenarios": 20,
    "diversify.rhos": "[0.25]",
    "report.models": "[mack]",
    "report.triangles": "[Personal auto]",
}


def main():
    folder = observe.HERE / version("runoff")
    folder.mkdir()
    seen = {part.__name__: part() for part in observe.INTERFACE}
    with tempfile.TemporaryDirectory() as scratch:
        book, root = Path(scratch) / "book.csv", Path(scratch) / "work"
        observe.write_book(book, 1996)
        observe.run("init", root, "--data", book)
        observe.run("run", *(f"--set={key}={value}" for key, value in SETTINGS.items()), cwd=root)
        with zipfile.ZipFile(folder / "workspace.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(path for pattern in KEPT for path in root.glob(pattern) if path.is_file()):
                archive.write(path, path.relative_to(root))
        observe.write_book(root / "input/book.csv", 1997)
        observe.run("run", cwd=root)
        seen["result_files"] = observe.result_files(root)
        (folder / "actual_vs_expected.csv").write_bytes((root / "results/actual_vs_expected.csv").read_bytes())
    (folder / "interface.json").write_text(json.dumps(seen, indent=0) + "\n")


if __name__ == "__main__":
    main()
