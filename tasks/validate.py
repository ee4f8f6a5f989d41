"""Stage 4: score each fit, then each model over all the triangles."""

import re
import shutil
from contextlib import suppress

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from runoff import summary
from runoff.errors import InputError
from runoff.files import atomic
from runoff.scoring import single, study
from runoff.scoring.one_year import one_year
from tasks.batches import Batch, Done, Unit, code_of
from tasks.cache import Rows
from tasks.fitted import FIT_KEY, INDEX, Fitted
from tasks.workspace import Workspace

ONE_YEAR_DRAWS = 1600
SCORES = [
    *("latest", "estimate", "se", "reserve", "unpaid", *summary.QUANTILE_COLUMNS),
    *("estimate_last_age", "outcome", "percentile", "crps"),
    *("elpd_loo", "elpd_loo_se", "p_loo", "pareto_k_max", "pareto_k_high", "elpd_test"),
    *("one_year_se", "one_year_p99.5", "one_year_change", "one_year_percentile"),
    *("mean_logelr", "mean_gamma", "mean_rho"),
]


def batches(workspace: Workspace) -> list[list[Unit]]:
    fitted, wanted = Fitted(workspace), workspace.settings.fit.wanted()
    code = code_of(__file__, summary.__name__, single.__name__, one_year.__module__)
    batches = [[fitted.unit([triangle], *pair, None, code) for pair in wanted] for triangle in fitted.triangles]
    return [[unit for unit in units if unit.jobs] for units in batches]


@task(cache_policy=NO_CACHE)
def score_triangle(batch: Batch) -> Done:
    return batch.each(_score)


def write(workspace: Workspace, rows: Rows) -> None:
    index = workspace.read(INDEX).drop(columns="key")
    fits = index.merge(pd.DataFrame(rows["fits"], columns=FIT_KEY + SCORES), how="left", on=FIT_KEY)
    fits = fits[[*FIT_KEY, "status", *SCORES, *index.columns.drop([*FIT_KEY, "status"])]]
    fits[SCORES] = fits[SCORES].astype(float)
    workspace.write("results/fits.csv", fits)
    workspace.write("results/origins.csv", pd.DataFrame(rows["origins"]))
    residual_columns = [*FIT_KEY, "by", "label", "low", "q1", "median", "q3", "high"]
    workspace.write("results/residuals.csv", pd.DataFrame(rows["residuals"], columns=residual_columns))
    workspace.write("results/validation.csv", study.validation(fits))
    workspace.write("results/pairwise.csv", study.pairwise(fits))
    _draw(workspace, fits)


def plot_name(period: str, model: str, loss: str) -> str:
    return f"results/plots/pp-{re.sub(r'[^A-Za-z0-9-]', '_', period)}-{model}-{loss}.png"


def _score(unit: Unit, batch: Batch) -> Rows:
    (triangle,), (forecast,) = unit.triangles, batch.forecasts(unit)
    key = {**triangle.key, "model": forecast.model, "loss": forecast.loss}
    scores = {
        **summary.distribution(summary.reserve_draws(forecast)),
        **summary.totals(forecast),
        "estimate_last_age": float(forecast.total().mean()),
        **single.outcome_scores(forecast, triangle),
        **single.density_scores(forecast, triangle),
        **{f"mean_{name}": float(v.mean(dtype=float)) for name, v in forecast.parameters.items() if v.ndim == 1},
    }
    with suppress(InputError):  # not every model has a one-year result
        scores |= one_year(forecast, unit.jobs[0], triangle, ONE_YEAR_DRAWS).scores()
    if forecast.lognormal:
        scores["mean_logelr"] = float(forecast.lognormal.level[:, 0].mean(dtype=float))
    return {
        "fits": [key | scores],
        "origins": [key | row for row in summary.by_origin(forecast, triangle).to_dict("records")],
        "residuals": [key | row for row in single.residuals(forecast).to_dict("records")],
    }


def _draw(workspace: Workspace, fits: pd.DataFrame) -> None:
    from runoff.plots.study import pp_plots

    folder = workspace.root / "results/plots"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for names, part in fits.dropna(subset="percentile").groupby(["period", "model", "loss"]):
        with atomic(workspace.root / plot_name(*names)) as scratch:
            pp_plots(part).savefig(scratch, format="png", dpi=90, metadata={"Software": None})
