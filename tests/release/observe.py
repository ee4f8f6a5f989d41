"""What a program can see of Runoff. This runs on the release and on today's code, so it uses no internal module.

The one exception is the registry, as nothing public lists a model's options.
"""

import inspect
import json
import re
import subprocess
import sys
import warnings
from pathlib import Path

import pandas as pd

import runoff
from runoff.models.registry import MODELS

HERE = Path(__file__).parent
EXAMPLES = HERE.parent.parent / "examples"
COMMANDS = ("models", "check", "fit", "margin", "init", "run", "stage", "ui", "serve", "prune")
LIGHT = {"draws": 400, "engine": "stanli", "sampler": {"chains": 2, "iterations": 100, "attempts": 1}}


def run(*arguments, cwd=None):
    program = [Path(sys.executable).with_name("runoff"), *map(str, arguments)]
    return subprocess.run(program, cwd=cwd, capture_output=True, text=True, check=True).stdout


def fit(*arguments, **settings):
    with warnings.catch_warnings(action="ignore", category=runoff.RunoffWarning):
        triangle = runoff.read_triangle(EXAMPLES / "commercial-auto.csv", as_of=1997)
        return runoff.fit(triangle, *arguments, **LIGHT, **settings)


def signature(name, function):
    """A line for each argument: its name, its default, and its place if it can be given by position."""
    return [
        f"{name}({place if each.kind == each.POSITIONAL_OR_KEYWORD else each.kind.name}: {each.name}"
        + ("" if each.default is each.empty else f"={each.default!r}")
        + ")"
        for place, each in enumerate(inspect.signature(function).parameters.values())
    ]


def members(name, value):
    found = []
    for member in (member for member in dir(value) if not member.startswith("_")):
        method = getattr(type(value), member, None)
        found += [f"{name}.{member}", *(signature(f"{name}.{member}", method) if inspect.isfunction(method) else [])]
    return found


def python_names():
    from flows.scheduled import scheduled_run

    found = [*runoff.__all__, f"flow {scheduled_run.name}", *signature("scheduled_run", scheduled_run.fn)]
    for name in runoff.__all__:
        value = getattr(runoff, name)
        if inspect.isclass(value):
            found += [f"{name} is a {base.__name__}" for base in value.__mro__]
        else:
            found += signature(name, value)
    result = fit("csr")
    margin = result.margin(scenarios=20)
    tables = {"summary": result.summary(), "cash_flows": result.cash_flows(), "capital": margin.capital}
    return [
        *found,
        *members("Result", result),
        *members("Margin", margin),
        *signature("Triangle.to_frame", runoff.Triangle.to_frame),
        *(f"scores[{name}]" for name in result.scores),
        *(f"{name}[{column}]" for name, table in tables.items() for column in table),
        *(f"to_arviz()[{group}][{name}]" for group, data in result.to_arviz().children.items() for name in data),
    ]


def flags():
    """Each command's flags, with the default where its help shows one."""
    found = []
    for command in COMMANDS:
        for entry in re.split(r"\n  (?=--)", run(command, "--help"))[1:]:
            names, default = re.match(r"--[\w-]+( / --[\w-]+)?", entry)[0], re.search(r"\[default:\s+([^\];]+)", entry)
            found += [f"{command} {name}{f' {default[1]}' if default else ''}" for name in names.split(" / ")]
    return found


def paths(node, under):
    """The dotted path and kind of every value in a JSON document."""
    if isinstance(node, dict):
        return [path for key, value in node.items() for path in paths(value, f"{under}.{key}")]
    if isinstance(node, list):
        return [f"{under}: list", *(paths(node[-1], f"{under}[]") if node and isinstance(node[-1], dict) else [])]
    return [f"{under}: {'text' if isinstance(node, str) else 'null' if node is None else 'number'}"]


def json_keys():
    shared = (EXAMPLES / "commercial-auto.csv", "--as-of", 1997, "--draws", 400, "--engine", "stanli", "--json")
    return [
        *paths(json.loads(run("fit", *shared, "--model", "csr", "--tail", 1.05, "--tail-sd", 0.01)), "fit"),
        *paths(json.loads(run("margin", *shared, "--scenarios", 20)), "margin"),
    ]


def model_options():
    """Each model, each of its options, and each word that an option takes."""

    def words(node, schema):
        if "$ref" in node:
            return words(schema["$defs"][node["$ref"].rpartition("/")[2]], schema)
        inner = [*node.get("anyOf", []), *([node["items"]] if isinstance(node.get("items"), dict) else [])]
        return [
            *(f"={word}" for word in node.get("enum", [])),
            *(word for each in inner for word in words(each, schema)),
            *(
                f".{key}{word}"
                for key, each in node.get("properties", {}).items()
                for word in ["", *words(each, schema)]
            ),
        ]

    schemas = {name: model.options.model_json_schema() for name, model in MODELS.items()}
    return [name + word for name, schema in schemas.items() for word in ["", *words(schema, schema)]]


def stan_data():
    options = {"kind": "stan_marginal", "program": str(HERE / "released_program.stan"), "data": {"own": 7.5}}
    priors = {"logelr_sd": 1.5, "alpha_sd": 2.5, "beta_sd": 3.5, "gamma_sd": 0.04, "rho_shape": 3, "a_max": 0.9}
    means = fit("own", options=options, priors=priors).to_dict()["parameter_means"]
    return [f"{name} = {value:.5g}" for name, value in means.items()]


def result_files(root):
    """Each file in a workspace's results, each column of a table, and each key of the metrics."""
    results = root / "results"
    metrics = json.loads((results / "metrics.json").read_text())
    period = next(key for key in metrics if key != "fits")
    return [
        *(path.name for path in sorted(results.iterdir())),
        *(f"{path.name}: {column}" for path in sorted(results.glob("*.csv")) for column in pd.read_csv(path)),
        *paths({"fits": metrics["fits"], "PERIOD": metrics[period]}, "metrics"),
    ]


def write_book(path, valuation):
    """Two lines of the example workbook from origin 1991, as they stood at the end of this year."""
    rows = [
        {"line": triangle.line, "origin": origin, "months": age, "paid": paid, "premium": premium}
        | {"incurred": triangle.to_frame("incurred").loc[origin, age]}
        for triangle in runoff.read_triangles(EXAMPLES / "three-lines.xlsx")[:2]
        for (origin, amounts), premium in zip(triangle.to_frame("paid").iterrows(), triangle.premium, strict=True)
        for age, paid in amounts.items()
        if int(origin) >= 1991 and int(origin) + age // 12 - 1 <= valuation
    ]
    pd.DataFrame(rows).to_csv(path, index=False)


INTERFACE = (python_names, flags, json_keys, model_options, stan_data)
