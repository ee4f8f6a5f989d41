"""The report as one self-contained web page."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from runoff.report.document import Figures, Section, shows, walk
from runoff.report.plots.style import svg


def images(sections: Sequence[Section], part: slice = slice(None)) -> list[str]:
    """Draw some of the panels, in the page's order. Inside an `img`, an SVG can run no script and fetch nothing."""
    blocks = [block for _, section in walk(sections) for block in section.blocks if isinstance(block, Figures)]
    panels = [panel for block in blocks for panel in block.panels]
    return ["data:image/svg+xml;base64," + base64.b64encode(svg(panel).encode()).decode() for panel in panels[part]]


def render(sections: Sequence[Section], drawn: Sequence[str]) -> str:
    remaining = iter(drawn)
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {
        "cell": _cell,
        "image": lambda _panel: next(remaining),
        "kind": lambda block: type(block).__name__,
    }
    environment.tests["shown"] = shows
    template = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
    return template.render(sections=walk(sections))


def _cell(value: Any, spec: str) -> str:
    if value is None:
        return ""
    return format(value, f"z{spec}") if spec else str(value)
