"""What a program can see of Runoff. This runs on the release and on today's code, so it uses no internal module.

The one exception is the registry, as nothing public lists a model's options.
"""

import inspect
import json
import re
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd
from ruamel.yaml import YAML

import runoff
from runoff.models.registry import MODELS

HERE = Path(__file__).parent
EXAMPLES = HERE.parent.parent / "examples"
LIGHT = {"draws": 400, "engine": "stanli", "sampler": {"chains": 2, "iterations": 100, "attempts": 1}}


def run(*arguments, cwd=None):
    """What the command prints. It must succeed."""
    program = [Path(sys.executable).with_name("runoff"), *map(str, arguments)]
    done = subprocess.run(program, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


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


def columns(name, **tables):
    """A line for each column of the tables that an object gives."""
    return [f"{name}.{member}[{column}]" for member, table in tables.items() for column in table]


def python_tables():
    """The members of a booking and a back-test, and the columns of every table that the library returns."""
    with warnings.catch_warnings(action="ignore", category=runoff.RunoffWarning):
        triangle = runoff.read_triangle(EXAMPLES / "three-lines.xlsx", line="Commercial auto")
        booking = runoff.book(triangle, EXAMPLES / "three-lines-selections.yaml", draws=400)
        backtest = runoff.backtest(triangle, ["mack"], cuts=1, draws=400)
        margin = booking.margin(scenarios=20, risk_adjustment=0.75)
    result = fit("mack", loss="paid", tail=1.05, tail_sd=0.01)
    factors = booking.factors("paid")
    return [
        *members("Booking", booking),
        *members("Backtest", backtest),
        *columns("Result", summary=result.summary(), factors=result.factors()),
        *columns("Margin", by_origin=margin.by_origin, cash_flows=margin.cash_flows, capital=margin.capital),
        *columns("Backtest", forecasts=backtest.forecasts, summary=backtest.summary()),
        *columns("Booking", summary=booking.summary(), against_models=booking.against_models()),
        *columns("Booking", cash_flows=booking.cash_flows(), sensitivities=booking.sensitivities()),
        *columns("Booking", factors=factors, ratios=booking.ratios()),
        *(f"Booking.factors.loc[{row}]" for row in factors.index),
    ]


def flags():
    """Each command and its flags, with the default where its help shows one."""
    listing = run("--help").partition("Commands:")[2]
    commands = re.findall(r"^  (\w+)", listing, re.MULTILINE)
    found = list(commands)
    for command in commands:
        for entry in re.split(r"\n  (?=--)", run(command, "--help"))[1:]:
            names = re.match(r"--[\w-]+( / --[\w-]+)?", entry)[0]
            default = re.search(r"\[default:\s+([^\];]+)", entry)
            for name in names.split(" / "):
                found.append(f"{command} {name}")
                if default:
                    found.append(f"{command} {name} {default[1]}")
    return found


def paths(node, under):
    """The dotted path and kind of every value in a JSON document. A null has no kind, as it may get a value later."""
    if isinstance(node, dict):
        return [path for key, value in node.items() for path in paths(value, f"{under}.{key}")]
    if isinstance(node, list):
        return [f"{under}: list", *(paths(node[-1], f"{under}[]") if node and isinstance(node[-1], dict) else [])]
    if node is None:
        return [under]
    return [under, f"{under}: {'text' if isinstance(node, str) else 'number'}"]


def printed(*arguments):
    """The JSON document that a command prints."""
    return json.loads(run(*arguments, "--json"))


def json_keys():
    shared = (EXAMPLES / "commercial-auto.csv", "--as-of", 1997, "--draws", 400, "--engine", "stanli")
    return [
        *paths(printed("fit", *shared, "--model", "csr", "--tail", 1.05, "--tail-sd", 0.01), "fit"),
        *paths(printed("margin", *shared, "--scenarios", 20), "margin"),
    ]


def review_json_keys():
    """The keys that the commands of a reserve review print: check, backtest, book, and the margin of a booking."""
    workbook = EXAMPLES / "three-lines.xlsx"
    one_line = (workbook, "--line", "Commercial auto", "--draws", 400)
    selections = ("--selections", EXAMPLES / "three-lines-selections.yaml")
    margin = ("--scenarios", 20, "--preset", "solvency2-2027", "--risk-adjustment", 0.75)
    with tempfile.TemporaryDirectory() as scratch:
        gross_and_net = Path(scratch) / "bases.csv"
        write_gross_and_net(gross_and_net)
        listing = Path(scratch) / "claims.csv"
        write_listing(listing)
        return [
            *paths(printed("check", workbook), "check"),
            *paths(printed("check", listing, "--as-of", "2024-12-31"), "check(listing)"),
            *paths(printed("backtest", *one_line, "--model", "mack", "--cuts", 1), "backtest"),
            *paths(printed("book", *one_line, *selections), "book"),
            *paths(printed("book", workbook, "--draws", 400, *selections), "book(lines)"),
            *paths(printed("book", gross_and_net, "--draws", 400), "book(gross and net)"),
            *paths(printed("margin", *one_line, *selections, *margin), "margin(selections)"),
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
    period = next(key for key in metrics if re.fullmatch(r"\d{4}-\d{4}", key))
    metrics["PERIOD"] = metrics.pop(period)
    return [
        *(path.name for path in sorted(results.iterdir())),
        *(f"{path.name}: {column}" for path in sorted(results.glob("*.csv")) for column in pd.read_csv(path)),
        *paths(metrics, "metrics"),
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


def write_gross_and_net(path):
    """The book of `write_book` as gross, beside what a quota share of 30% leaves."""
    write_book(path, 1997)
    gross = pd.read_csv(path).assign(basis="gross")
    net = gross.assign(basis="net")
    net[["paid", "incurred", "premium"]] *= 0.7
    pd.concat([gross, net]).to_csv(path, index=False)


def write_listing(path):
    """A listing of payments, with one claim in each of four accident years."""
    rows = [
        {"claim": f"C{origin}", "accident date": f"{origin}-02-11", "transaction date": f"{year}-12-15", "paid": 100}
        for origin in range(2021, 2025)
        for year in range(origin, 2025)
    ]
    pd.DataFrame(rows).to_csv(path, index=False)


def read_yaml(text):
    return YAML(typ="safe").load(text)


def selected_cases(folder):
    """The exhibit by origin of each line of the folder's selections.yaml, each booked on its triangle.csv."""
    selections = folder / "selections.yaml"
    lines = read_yaml(selections.read_text())["lines"]
    cells = pd.read_csv(folder / "triangle.csv")
    triangles = runoff.read_triangles(pd.concat([cells.assign(line=line) for line in lines], ignore_index=True))
    exhibits = []
    for triangle in triangles:
        with warnings.catch_warnings(action="ignore", category=runoff.RunoffWarning):
            booking = runoff.book(triangle, selections, models="mack:paid", draws=200)
        exhibit = booking.summary().drop("Total").reset_index()
        exhibits.append(exhibit.assign(line=triangle.line, spread=booking.spread))
    return pd.concat(exhibits).set_index(["line", "origin"])


INTERFACE = (python_names, python_tables, flags, json_keys, review_json_keys, model_options, stan_data)
