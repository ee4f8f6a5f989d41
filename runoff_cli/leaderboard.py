"""What a pipeline run ends with."""

from runoff.scoring.study import ALL
from runoff_cli.printing import clean, console, table
from tasks.workspace import Workspace

LEADERBOARD = {
    "model": ("model", ""),
    "loss": ("loss", ""),
    "n": ("n", "d"),
    "ks": ("KS", ".1f"),
    "verdict": ("at 5%", ""),
    "coverage_90": ("in 90%", ".0%"),
    "crps_relative": ("CRPS", ".2%"),
    "elpd_loo": ("elpd LOO", ".1f"),
    "elpd_test": ("elpd test", ".1f"),
}
MOST_CAUSES = 5


def show_results(workspace: Workspace) -> None:
    fits, validation = workspace.read("results/fits.csv"), workspace.read("results/validation.csv")
    overall = validation[(validation["line"] == ALL) & (validation["n"] > 0)]
    for period, rows in overall.groupby("period"):
        rows = rows.assign(verdict=(rows["ks"] <= rows["ks_critical"]).map({True: "pass", False: "fail"}))
        table(
            f"Back-test, {period}",
            rows.sort_values(["loss", "ks"], ascending=[False, True]).to_dict("records"),
            LEADERBOARD,
        )
    counts = fits["status"].value_counts()
    console.print(
        f"\n{len(fits)} fits: " + ", ".join(f"{counts.get(s, 0)} {s}" for s in ("ok", "unconverged", "failed"))
    )
    for row in fits[fits["status"] == "failed"].head(MOST_CAUSES).itertuples():
        console.print(clean(f"  {row.model} {row.loss}, {row.line} {row.group}: {row.cause}"))
    console.print(f"Results: {workspace.root / 'results'}\nCompare runs in MLflow: runoff ui")
