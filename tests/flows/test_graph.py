"""What Prefect's UI draws, read from the database of a real run."""

import json

import pytest
from support import HOSTILE, prefect_rows, task_logs


def graph(root):
    """Each task run of the first flow run by name, with the names of those that it waited for."""
    first = "(select id from flow_run order by created limit 1)"
    runs = prefect_rows(root, f"select id, name, task_inputs from task_run where flow_run_id = {first}")
    names = {run: name for run, name, _ in runs}
    return {name: {names[each["id"]] for each in json.loads(inputs).get("wait_for", [])} for _, name, inputs in runs}


@pytest.mark.xdist_group("pipeline")
def test_the_task_runs_are_the_diagram_with_an_edge_for_each_triangle(tiny_run):
    def each(stage):
        return {f"{stage} {line} 353 1988-1997" for line in ("CA", "PA")}

    def both(stage):
        return f"{stage} CA + PA 353 1988-1997"

    assert graph(tiny_run[0]) == {
        "pull": set(),
        "select": {"pull"},
        **{name: {"select"} for name in each("fit")},
        **{name: {"fit " + name.partition(" ")[2]} for name in each("validate")},
        "book": {"fit: tables"},
        **{name: {"fit " + name.partition(" ")[2], "book"} for name in each("margin")},
        both("dependency"): each("fit"),
        both("diversify"): {both("dependency"), *each("margin")},
        **{f"{stage}: tables": each(stage) for stage in ("fit", "validate", "margin")},
        **{f"{stage}: tables": {both(stage)} for stage in ("dependency", "diversify")},
        "review": {"book"},
        "report": {"validate: tables", "diversify: tables", "review"},
        "track": {"report"},
    }


@pytest.mark.xdist_group("own data")
def test_every_task_run_has_its_log(own_run):
    root, line = own_run[0], HOSTILE["Personal auto"]
    lines = task_logs(root)
    assert {name for name, _, _ in lines} >= set(graph(root))
    assert (f"fit {line} 1988-1997", 20, "csr paid: ok") in lines
    assert any(name == "pull" and "latest paid 115,223" in text for name, _, text in lines)
