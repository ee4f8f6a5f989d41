"""The arguments and single flags that several commands share are declared here, each with its help."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_MODEL = "recommended"
DEFAULT_SEED = 1
DEFAULT_DRAWS = 10_000  # more draws give less Monte Carlo error, and take longer
DEFAULT_ENGINE = "auto"
NO_TAIL = "1.0"  # text, as --tail also takes the name of a curve

Files = Annotated[list[Path], typer.Argument(metavar="FILE", help="CSV, TSV, Parquet or a workbook.")]
ModelName = Annotated[str, typer.Option(help="A model; see `runoff models`.")]
Seed = Annotated[int, typer.Option(min=0)]
Draws = Annotated[int, typer.Option(help="Predictive draws.")]
Engine = Annotated[str, typer.Option(help="auto, cmdstan or stanli.")]
Tail = Annotated[
    str,
    typer.Option(help="Development past the last age: a factor, auto, exponential, inverse_power, weibull or bondy."),
]
Earned = Annotated[float | None, typer.Option(help="The earned share of the youngest origin; by time if not given.")]
FlatExposure = Annotated[bool, typer.Option("--flat-exposure", help="Use one exposure for all origins, not premium.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
