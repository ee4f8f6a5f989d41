"""What the file commands print."""

import json
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from runoff.core.csv_tables import amount_format
from runoff.intake.describe import describe
from runoff.intake.reader import Reading
from runoff_cli.terminal import console, table
from tasks.execution.progress import MOST_LINES, printable, say_reading

if TYPE_CHECKING:
    import pandas as pd

    from runoff.result import Result

MOST_FACTORS, MOST_FORECASTS = 20, 60  # more are left to --json


def print_json(value: dict[str, Any]) -> None:
    """A figure that does not exist is left out, as JSON has no NaN."""

    def whole(node: Any) -> Any:
        if isinstance(node, dict):
            return {k: whole(v) for k, v in node.items() if not (isinstance(v, float) and not math.isfinite(v))}
        return [whole(item) for item in node] if isinstance(node, list) else node

    print(json.dumps(whole(value), indent=2, allow_nan=False))


def show_models() -> None:
    from runoff.booking.methods import METHODS
    from runoff.models.registry import MODELS
    from runoff.report.backtest_record import record, record_in_words

    shipped = record()
    for name, model in MODELS.items():
        needs = dict.fromkeys([*model.needs, *([] if model.joint else [" or ".join(model.losses) + " losses"])])
        console.print(
            f"{name:<14}{model.title}. Needs {', '.join(needs) if not model.parts else 'what its parts need'}."
        )
        for loss in model.losses:
            if words := record_in_words(shipped, name, loss):
                console.print(f"{'':<16}{loss}, {words}")
    console.print("\nThe record is on Schedule P, with default settings. Each model's options are in docs/models.md.")
    console.print("\nA weight in selections.yaml may also name one of these methods:")
    for method in METHODS.values():
        console.print(f"{method.name:<27}{method.help}. Needs {', '.join(method.needs)}.")


def show_triangles(reading: Reading) -> None:
    for triangle in reading.triangles:
        console.print(printable(describe(triangle)))
        for measure in triangle.values if len(reading.triangles) <= MOST_LINES else ():
            frame = triangle.to_frame(measure).rename(columns=str).reset_index().assign(premium=triangle.premium)
            amounts = dict.fromkeys(
                frame.columns[1:], ",.10g" if np.nanmax(np.abs(triangle.values[measure])) < 1e9 else ",.0f"
            )
            columns = {"origin": ("origin", "")} | {name: (name, spec) for name, spec in amounts.items()}
            table(f"Cumulative {measure}, by age in months", frame.to_dict("records"), columns)
        console.print()
    say_reading(reading.descriptions[len(reading.triangles) :], reading.notes, most=None)


def show_fit(result: "Result") -> None:
    spec, values = amount_format(result.estimate), result.to_dict()
    reserve, tailed = "reserve" if result.loss == "paid" else "IBNR", "tail_factor" in values
    headings = {"premium": "premium", "paid": "paid", "case": "case", "ibnr": "IBNR", "estimate": "ultimate"}
    headings |= {} if math.isfinite(values["paid"]) else {"latest": result.loss}
    headings |= {"to_last_age": "to last age", "in_tail": "tail"} if tailed else {}
    headings |= {"unpaid": "reserve" if result.loss == "paid" else "unpaid", "se": "se"}
    columns = {"origin": ("origin", "")} | {name: (heading, spec) for name, heading in headings.items()}
    columns |= {"reserve_cv": (f"CV of {reserve}", ".0%")}
    columns |= {name: (name, spec) for name in ("unearned", "outcome") if values.get(name)}
    rows = result.summary().reset_index().to_dict("records")
    table(f"{result.model} on {result.loss} losses ({result.status})", rows, columns)
    if len(factors := result.factors().rename(index=str)) <= MOST_FACTORS:
        rows = factors.T.rename(index={"chain_ladder": "chain ladder"}).reset_index().to_dict("records")
        table("Factors, from each age", rows, {"index": ("", "")} | {age: (age, ".3f") for age in factors.index})
    points = ", ".join(f"{level:.1%} {value:{spec}}" for level, value in result.quantiles().items())
    console.print(f"\nQuantiles of the {reserve}: {points}")
    if "percentile" in values:
        console.print(f"The outcome lies at percentile {values['percentile']:.1f}.")
    if "elpd_loo" in values:
        console.print(f"elpd_loo {values['elpd_loo']:.1f}, p_loo {values['p_loo']:.1f}.")
    console.print(f'"Ultimate" means {result.ultimate_means}.{with_auto(values, reserve, spec)}')


def with_auto(values: dict[str, Any], reserve: str, spec: str) -> str:
    if "auto_tail_factor" not in values:
        return ""
    text = f" A fitted tail (--tail auto) would be {values['auto_tail_factor']:.4f}"
    if (amount := values.get("auto_tail_amount")) is None:
        return f"{text}."
    return f"{text}: it would add {amount:{spec}}, and make the {reserve} {values['reserve'] + amount:{spec}}."


def show_backtest(forecasts: "pd.DataFrame", each: bool = True) -> None:
    from runoff.scoring import hindsight

    if each and len(forecasts) <= MOST_FORECASTS:
        spec = amount_format(forecasts["actual"].abs().max())
        columns = {name: (name, "") for name in ("group", "line", "since", "model", "loss")}
        columns |= {
            "expected": ("expected", spec),
            "p5": ("5%", spec),
            "p95": ("95%", spec),
            "actual": ("actual", spec),
        }
        columns |= {"percentile": ("percentile", ".1f"), "cause": ("why not", "")}
        table("Development since each earlier valuation", forecasts.to_dict("records"), columns)
    models = hindsight.ranking(forecasts)
    columns = {"model": ("model", ""), "loss": ("loss", ""), "n": ("forecasts", "d"), "n_failed": ("refused", "d")}
    columns |= {"in_90": ("in 90% range", "d"), "above_95": ("above it", "d")}
    columns |= {"actual_over_expected": ("actual / expected", ".2f"), "crps_share": ("CRPS", ".1%")}
    table("Hindsight, best first", models.to_dict("records"), columns | {"log_score": ("log score", ".2f")})
    console.print(f"\n{hindsight.caveat(models)}")
