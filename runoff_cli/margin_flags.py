"""The flags of `runoff margin` that say how the margin is worked out."""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

SETTING_OF_FLAG = {"risk_measure": "measure"}  # every other flag has its setting's name


@dataclass(frozen=True)
class MarginFlags:
    """What the command line says of a margin. Each field is a flag.

    The defaults are only for `--help` to show: a flag that is not typed is not passed on.
    """

    preset: Annotated[str | None, typer.Option(help="solvency2-2016 or solvency2-2027; other flags override it.")] = (
        None
    )
    method: Annotated[str, typer.Option(help="exact or monograph, where the model has both.")] = "exact"
    horizon: Annotated[str, typer.Option(help="ultimate or one-year.")] = "ultimate"
    risk_measure: Annotated[str, typer.Option(help="tvar or var.")] = "tvar"
    level: Annotated[float, typer.Option(help="The level of the risk measure.")] = 0.97
    risk_free_rate: Annotated[float, typer.Option(help="A flat annual rate.")] = 0.04
    yield_curve: Annotated[str | None, typer.Option(metavar="FILE", help="maturity,rate or EIOPA's layout.")] = None
    currency: Annotated[str | None, typer.Option(help="The curve's column, such as EUR.")] = None
    curve_date: Annotated[
        str | None, typer.Option(metavar="DATE", help="Take the curve at this date, whatever its file says.")
    ] = None
    cost_of_capital: Annotated[float, typer.Option(help="The risky rate less the risk-free rate.")] = 0.06
    formula: Annotated[str, typer.Option(help="monograph, article37 or solvency2.")] = "monograph"
    taper: Annotated[float | None, typer.Option(help="What capital counts for, for each year ahead.")] = None
    taper_floor: Annotated[float | None, typer.Option(help="The least that it counts for; 0.5 by default.")] = None
    discounted_capital: Annotated[
        bool | None, typer.Option("--discounted-capital/--undiscounted-capital", help="What capital covers.")
    ] = None
    risk_adjustment: Annotated[float | None, typer.Option(metavar="LEVEL", help="For IFRS 17, such as 0.75.")] = None
    risk_adjustment_measure: Annotated[str, typer.Option(help="var, a percentile, or tvar.")] = "var"
    scenarios: Annotated[int, typer.Option(help="Simulated futures.")] = 400
    repeats: Annotated[int, typer.Option(help="M of the monograph's Algorithm 3.")] = 12

    def typed_settings(self, typed: Collection[str]) -> dict[str, Any]:
        """The settings under `margin` of the flags named in `typed`. Only these overrule a preset or a workspace."""
        return {SETTING_OF_FLAG.get(name, name): value for name, value in asdict(self).items() if name in typed}
