"""The report as one self-contained web page."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from runoff.report.document import Section


def render(sections: Sequence[Section], images: Mapping[int, str]) -> str:
    """`images` are by the id of their panel. Inside an `img`, an SVG can run no script and fetch nothing."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {
        "image": lambda panel: "data:image/svg+xml;base64," + base64.b64encode(images[id(panel)].encode()).decode(),
        "kind": lambda block: type(block).__name__,
    }
    template = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
    return template.render(sections=sections)
