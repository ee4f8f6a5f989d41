"""Record a release: what programs can see of it, a small workspace that it made, and the figures that it gave.

Copy the last release's `given/` into a folder named for the new one, and add what the release adds. Then run this
with the Python of that release. The tests find the folder by themselves. The files of 0.2.0 were made by:

    git clone . ../released && git -C ../released checkout 690c973 && make -C ../released setup
    ../released/.venv/bin/python tests/release/record.py

Those of 0.1.0 (ae311b4) were made by an earlier version of this script, and are fewer, as it booked nothing.

| In a release's folder  | Holds                                                                  |
| ---------------------- | ---------------------------------------------------------------------- |
| given/workspace/       | The selections of the workspace, and the files that they name          |
| given/selections/      | Cases that use every key and word of selections.yaml, and their data   |
| given/choices.json     | The profiles and the words of params.yaml that came after 0.1.0        |
| interface.json         | Names, arguments, flags, keys and columns, as `observe.py` sees them   |
| selected_cases.csv     | What the cases booked                                                  |
| workspace.zip          | The workspace at the end of 1996, with its results                     |
| settings.json          | The values that the release read from that workspace's params.yaml     |
| The other CSV files    | The workspace's results at the end of 1997                             |

They are evidence of the past, so they are never made again with later code. The workspace's amounts are Schedule P's
(CAS Loss Reserve Database, Meyers and Shi). The archive leaves out the reports, Git, DVC's cache, and the stores of
MLflow and Prefect, which hold absolute paths.
"""

import json
import shutil
import sys
import tempfile
import zipfile
from importlib.metadata import version
from pathlib import Path

import observe

from tasks.workspace import settings

KEPT = ("*.yaml", "*.csv", "dvc.lock", ".*ignore", ".dvc/config", ".code/**/*", "input/*", "data/*", "results/*.csv")
KEPT += ("results/*.json", "retained/**/*", ".runoff/fits/*", ".runoff/rows/*")
NEXT_YEAR = ("actual_vs_expected.csv", "booked.csv", "movement.csv", "margins.csv")
SETTINGS = {
    "fit.models": "[recommended, 'mack:paid', csr]",
    "fit.draws": 200,
    "fit.engine": "stanli",
    "hindsight.cuts": 1,
    "margin.preset": "solvency2-2027",  # cost_of_capital stays at its written default, which the preset overrides
    "margin.models": "[recommended]",
    "margin.scenarios": 20,
    "diversify.scenarios": 20,
    "diversify.rhos": "[0.25]",
    "report.models": "[mack]",
    "report.triangles": "[Personal auto]",
}


def make_workspace(scratch, given):
    """A workspace that has been run at the end of 1996, with the given selections."""
    book = scratch / "book.csv"
    root = scratch / "work"
    observe.write_book(book, 1996)
    observe.run("init", root, "--data", book)
    shutil.copytree(given, root, dirs_exist_ok=True)
    observe.run("run", *(f"--set={key}={value}" for key, value in SETTINGS.items()), cwd=root)
    return root


def write_archive(root, target):
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(path for pattern in KEPT for path in root.glob(pattern) if path.is_file()):
            archive.write(path, path.relative_to(root))


def write_json(document, target):
    target.write_text(json.dumps(document, indent=0) + "\n")


def main():
    folder = observe.HERE / version("runoff")
    if (folder / "interface.json").exists():
        sys.exit(f"{folder.name} is recorded already")
    seen = {part.__name__: part() for part in observe.INTERFACE}
    observe.selected_cases(folder / "given/selections").to_csv(folder / "selected_cases.csv", float_format="%.12g")
    with tempfile.TemporaryDirectory() as scratch:
        root = make_workspace(Path(scratch), folder / "given/workspace")
        write_archive(root, folder / "workspace.zip")
        in_force, _ = settings.load(root / "params.yaml", {})
        write_json(in_force.model_dump(mode="json"), folder / "settings.json")
        observe.write_book(root / "input/book.csv", 1997)
        observe.run("run", cwd=root)
        seen["result_files"] = observe.result_files(root)
        for name in NEXT_YEAR:
            shutil.copyfile(root / "results" / name, folder / name)
    write_json(seen, folder / "interface.json")


if __name__ == "__main__":
    main()
