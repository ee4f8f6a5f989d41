"""A small triangle at two valuations, and ways to type, save and use readings of it."""

import numpy as np
from twins import text_of

from runoff.intake.read_options import ReadOptions
from runoff.intake.reader import read
from runoff.intake.reading.file import load_reading, save_reading

PAID = np.outer([10, 11, 13, 12, 14, 15, 17], [100, 180, 230, 255, 265, 270, 272])
FIRST_YEAR = 2018


def known(count, amounts=PAID):
    """The triangle of the first so many origins."""
    return np.where(np.add.outer(range(count), range(count)) < count, amounts[:count, :count], np.nan)


def block(count, amounts=PAID, corner="Accident year"):
    """That triangle as rows, under its ages."""
    rows = [[FIRST_YEAR + origin, *amounts[origin, : count - origin].tolist()] for origin in range(count)]
    return [[corner, *range(12, 12 * count + 1, 12)], *rows]


def long_rows(count, *names, amounts=(PAID,)):
    """That triangle with a row for each cell, and a column for each of `names`."""
    cells = [(origin, age) for origin in range(count) for age in range(count - origin)]
    rows = [[FIRST_YEAR + w, 12 * (d + 1), *(each[w, d].item() for each in amounts)] for w, d in cells]
    return [["Accident year", "Development", *names], *rows]


def written(path, rows):
    path.write_text(text_of(rows), encoding="utf-8")
    return path


def typed(folder, table):
    """Write a reading of one table, whose entries are given on one line."""
    path = folder / "reading.yaml"
    path.write_text(f"sheets: [{{tables: [{{{table}}}]}}]\n", encoding="utf-8")
    return path


def read_by(reading, *sources, **options):
    return read(sources, ReadOptions(**options), saved=load_reading(reading) if reading else None)


def kept(*sources, reading=None, **options):
    """Read some files, and save their reading beside them."""
    path = sources[0].with_name("reading.yaml")
    save_reading(read_by(reading, *sources, **options).reading_to_save(), path)
    return path


def assert_amounts(intake, count, measure="paid", amounts=PAID):
    (triangle,) = intake.triangles
    assert (triangle.starts[0], triangle.ages[0]) == (12 * FIRST_YEAR, 12)
    np.testing.assert_allclose(triangle.known(measure), known(count, amounts))
