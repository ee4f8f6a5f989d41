"""A report is a tree of sections that hold blocks. They say what is shown, and not how it is written out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from runoff.report.tables import Table

if TYPE_CHECKING:
    from runoff.report.plots.style import Panel


@dataclass(frozen=True)
class Charts:
    """Plots that are set side by side, with `note` as their caption."""

    panels: Sequence["Panel"]
    note: str = ""


@dataclass(frozen=True)
class Warnings:
    """A list of warnings, set apart from the text."""

    items: Sequence[str]


class KeyFigure(NamedTuple):
    """One figure of an `Answer`, or one of the `Particulars`, already formatted."""

    label: str
    value: str


@dataclass(frozen=True)
class Answer:
    """The few figures to book, in large type at the top of a section."""

    figures: Sequence[KeyFigure]


@dataclass(frozen=True)
class Particulars:
    """A few labelled facts beneath a title, such as the basis. The first stands out."""

    items: Sequence[KeyFigure]


# A string is a paragraph. page.html and summary.typ know each kind of block by the name of its class.
Block = str | Table | Charts | Warnings | Answer | Particulars


@dataclass(frozen=True)
class Section:
    """A titled part of the report.

    Attributes:
        blocks: What it shows. None stands for a block with nothing to show, which `pruned` takes out.
        sections: Its subsections, which follow its blocks.
        folded: Whether the web page hides it until it is asked for.
        summary: Whether its blocks go into the PDF, with those of any subsection that is marked so too.
        footer: What the PDF says at the foot of its pages, if it is an outermost section.
    """

    title: str
    blocks: Sequence[Block | None] = ()
    sections: Sequence["Section"] = ()
    folded: bool = False
    summary: bool = False
    footer: str = ""


EMPTY_SECTION = Section("")  # `pruned` takes it out


def walk(sections: Sequence[Section], above: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Block | None]]:
    """Yield every block in reading order, after the titles of the sections that hold it, outermost first.

    Args:
        above: The titles of the sections that hold these ones.
    """
    for section in sections:
        titles = (*above, section.title)
        for block in section.blocks:
            yield titles, block
        yield from walk(section.sections, titles)


def pruned(sections: Sequence[Section]) -> list[Section]:
    """The same sections, without the blocks and sections that have nothing to show."""
    kept = []
    for section in sections:
        blocks = [block for block in section.blocks if _has_content(block)]
        subsections = pruned(section.sections)
        if blocks or subsections:
            kept.append(replace(section, blocks=blocks, sections=subsections))
    return kept


def _has_content(block: Block | None) -> bool:
    if isinstance(block, Charts):
        return bool(block.panels)
    if isinstance(block, Warnings):
        return bool(block.items)
    return bool(block)
