"""This module writes the report as one self-contained web page, from the template page.html."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from runoff.report.document import Section

TEMPLATE = Path(__file__).with_name("page.html")


def render(sections: Sequence[Section], images: Mapping[int, str]) -> str:
    """The page's HTML. `images` hold the SVG of each panel, by the panel's `id`."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters["image"] = lambda panel: _data_url(images[id(panel)])
    environment.filters["kind"] = lambda block: type(block).__name__
    template = environment.from_string(TEMPLATE.read_text(encoding="utf-8"))
    return template.render(sections=sections)


def _data_url(svg: str) -> str:
    """An SVG as the source of an `img`, inside which it can run no script and fetch nothing."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
