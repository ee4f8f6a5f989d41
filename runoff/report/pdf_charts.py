"""This module takes out of a chart the labels that need the machine's fonts, so that the PDF sets them as text.

Within an SVG, Typst draws boxes or misplaced letters where a label mixes scripts, as Hindi with English. In its own
text it chooses a font for each script.
"""

import re
from dataclasses import dataclass
from xml.etree import ElementTree

from runoff.report.pdf_fonts import beyond_own_fonts

# These read what Matplotlib writes.
TEXT_ELEMENT = re.compile(r"<text\b[^>]*>[^<]*</text>")
WIDTH = re.compile(r'viewBox="0 0 ([\d.]+)')
FONT_SIZE = re.compile(r"([\d.]+)px")
FILL = re.compile(r"fill: (#\w+)")
ANCHOR = re.compile(r"text-anchor: (\w+)")
TRANSLATION = re.compile(r"translate\((\S+) ([^\s)]+)\)")
ROTATION = re.compile(r"rotate\(([^\s)]+)")
SHARE_BEFORE_ANCHOR = {"start": 0.0, "middle": 0.5, "end": 1.0}


@dataclass(frozen=True)
class Label:
    """A label is one line of a chart's text, with its place. Lengths are in the chart's points.

    Attributes:
        text: What it says.
        x: From the chart's left edge to the label's anchor, which is on its baseline.
        y: From the top edge to the anchor.
        share_before: How much of the label's width comes before the anchor.
        degrees: How far it is turned clockwise about the anchor.
        size: Of its type.
        colour: As `#rrggbb`.
    """

    text: str
    x: float
    y: float
    share_before: float
    degrees: float
    size: float
    colour: str


@dataclass(frozen=True)
class Chart:
    """A chart for the PDF is a drawing, and the labels to set over it.

    Attributes:
        svg: The drawing, without those labels.
        width: Of the drawing, in points.
        labels: Those that were taken out.
    """

    svg: str
    width: float
    labels: list[Label]


def chart_for_pdf(svg: str) -> Chart:
    """Split one of Matplotlib's SVGs into the labels that need the machine's fonts, and all the rest."""
    labels = []
    for markup in TEXT_ELEMENT.findall(svg):
        if beyond_own_fonts(markup):
            labels.append(_read_label(ElementTree.fromstring(markup)))
            svg = svg.replace(markup, "")
    return Chart(svg, float(WIDTH.findall(svg)[0]), labels)


def _read_label(element: ElementTree.Element) -> Label:
    """Read a `text` element. A single line has `x` and `y`, while each of several lines has a translation."""
    style = element.get("style", "")
    transform = element.get("transform", "")
    translation = TRANSLATION.search(transform)
    x, y = translation.groups() if translation else (element.attrib["x"], element.attrib["y"])
    return Label(
        text=element.text or "",
        x=float(x),
        y=float(y),
        share_before=SHARE_BEFORE_ANCHOR[_first_match(ANCHOR, style, "start")],
        degrees=float(_first_match(ROTATION, transform, "0")),
        size=float(FONT_SIZE.findall(style)[0]),
        colour=_first_match(FILL, style, "#000000"),
    )


def _first_match(pattern: re.Pattern[str], text: str, default: str) -> str:
    match = pattern.search(text)
    return match[1] if match else default
