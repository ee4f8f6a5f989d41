"""A seeded book of losses at any valuation, and the many ways in which an actuary lays one out in files."""

import calendar
import csv
import random
from dataclasses import dataclass, replace

import numpy as np
from twins import beside, workbook

FIRST_YEAR = 2011
MOST_PERIODS = 60
UNITS = {12: "year", 3: "quarter"}


@dataclass(frozen=True)
class Book:
    """What is known at one valuation. `origins` count periods of so many `months`, and `now` counts months."""

    seed: int
    months: int
    step: int
    origins: range
    now: int
    size: int

    @property
    def ages(self):
        return range(self.step, self.now - self.months * self.origins[0] + 1, self.step)

    def cells(self, line, measure):
        """The cumulative amounts by origin and age. A cell is the same at every valuation."""
        rng = np.random.default_rng([self.seed, *line.encode()])
        decay = rng.uniform(0.5, 0.8) ** (np.arange(MOST_PERIODS) * self.step / self.months)
        paid = np.ceil(self.size * rng.gamma(16, 1 / 16, (MOST_PERIODS, MOST_PERIODS)) * decay).cumsum(axis=1)
        amounts = {"paid": paid, "incurred": paid + np.ceil(self.size * decay), "count": np.ceil(paid / 40)}[measure]
        return {
            (origin, age): int(amounts[origin, position])
            for origin in self.origins
            for position, age in enumerate(self.ages)
            if self.months * origin + age <= self.now
        }

    def premium(self, line, origin):
        return self.size * 5 * self.months // self.step + 7 * origin + len(line)

    def later(self, how):
        """The book as the next file has it."""
        now = self.now + self.step * (3 if how == "several periods on" else 1)
        stop = self.origins.stop if how == "no new origin" else -(-now // self.months)
        start = self.origins.start + (stop - self.origins.stop if how == "rolling window" else 0)
        return replace(self, origins=range(start, stop), now=now)


@dataclass(frozen=True)
class Layout:
    """How a book is written. `apart` is where each measure, and each line that has no column, is put."""

    form: str
    apart: str
    ages: str
    origins: str
    measures: tuple
    lines: tuple
    premium: str
    kind: str
    extras: frozenset
    unit: str = "thousands"
    gap: int = 1

    def has(self, extra):
        return extra in self.extras


def generated_book(seed):
    rng = random.Random(seed)
    months, step = rng.choice([(12, 12), (12, 12), (3, 3), (12, 3)])
    count = rng.randint(5, 7 if step < months else 9)
    size = rng.choice([90, 700, 20_000, 10**7])  # some amounts look like ages, years or Excel's dates
    return Book(seed, months, step, range(count), count * months, size)


def generated_layout(seed, book):
    rng = random.Random(-seed - 1)
    form = rng.choice(["long", "long", "wide", "wide", "wide", "wide", "turned", "turned", "listing"])
    is_wide = form in ("wide", "turned")
    blocks = ["stacked", "beside", "sheets", "files"]
    choices = {"wide": [*blocks, "one header", "one side", "rows"], "turned": blocks, "long": ["columns", "rows"]}
    apart = rng.choice(choices.get(form, ["columns"]))
    extras = ["title", "dated name", "indented"] + ["remark"] * (form != "listing")
    extras += ["link ratios", "total", "blank corner", "increments"] * is_wide
    extras += ["prior", "dollars", "newest first", "ultimate"] * (form == "wide") + ["ignored column"] * (not is_wide)
    premiums = {"wide": ["column"] * (apart != "one header"), "turned": ["row"], "long": ["column"], "listing": []}
    premium = rng.choice(["none", *premiums[form] * 2, "sheet", "file"])
    origins = ["usual", "usual", "end"] + ["two columns"] * 2 * (book.months == 3 and form != "turned")
    return Layout(
        form=form,
        apart=apart,
        ages="dates" if form == "listing" else rng.choice(["lags", "from zero", "months", "months", "dates"]),
        origins="usual" if form == "listing" else rng.choice(origins),
        measures=rng.choice([("paid",), ("paid", "incurred"), ("paid", "incurred")]),
        lines=rng.choice([("Motor",), ("Motor",), ("Motor", "Property")]),
        premium=premium,
        kind="xlsx" if "sheet" in (premium, apart[:5]) or rng.random() < 0.1 else "csv",
        extras=frozenset(extra for extra in extras if rng.random() < 0.3),
        gap=rng.choice([1, 1, 2]),
    )


def write(folder, book, layout):
    """Write the files. Returns those of the losses, and any of premium."""
    folder.mkdir(parents=True, exist_ok=True)
    date = f" {_day(book.now)}" if layout.has("dated name") else ""
    sheets = {name: _framed(rows, book, layout) for name, rows in _sheets(book, layout).items()}
    premium = [["Line", *_origin_headings(book, layout), "Premium"]]
    premium += [[line, *_origin(book, layout, w), book.premium(line, w)] for line in layout.lines for w in book.origins]
    premium = [row[len(layout.lines) == 1 :] for row in premium]
    files = {name: {"Sheet1": rows} for name, rows in sheets.items()} if layout.apart == "files" else {"book": sheets}
    if layout.premium == "sheet":
        files[next(iter(files))]["Premium"] = premium
    paths = [_write_file(folder / f"{name}{date}.{layout.kind}", of_file) for name, of_file in files.items()]
    if layout.premium != "file":
        return paths, None
    return paths, _write_file(folder / f"premium{date}.csv", {"Sheet1": premium})


def faults(triangles, book, layout):
    """List how some triangles differ from the book."""
    if len(triangles) != len(layout.lines):
        return [f"there are {len(triangles)} lines"]
    found = []
    for line, triangle in zip(sorted(layout.lines), triangles, strict=True):
        if len(layout.lines) > 1 and line not in triangle.line:
            found.append(f"{line} is named {triangle.line}")
        counted = {"count"} if layout.form == "listing" else set()
        if set(triangle.values) | counted != set(layout.measures) | counted or triangle.origin_months != book.months:
            return [f"{line} has {list(triangle.values)}, by {triangle.origin_months} months"]
        origins = [(start - 12 * FIRST_YEAR) / book.months for start in triangle.starts]
        has_losses = np.nansum(triangle.known(layout.measures[0]), axis=1) > 0  # a listing goes on with nil origins
        for measure in set(layout.measures) - counted:
            known = triangle.known(measure)
            cells = {
                (origins[w], triangle.ages[d]): known[w, d] for w, d in np.argwhere(~np.isnan(known)) if has_losses[w]
            }
            if cells != book.cells(line, measure):
                found.append(f"{line} has other {measure} amounts")
        premium = None if layout.premium == "none" else [book.premium(line, origin) for origin in book.origins]
        if premium != (None if triangle.premium is None else triangle.premium[has_losses].tolist()):
            found.append(f"{line} has other premium")
    return found


def _write_file(path, sheets):
    if path.suffix == ".xlsx":
        return workbook(path, **sheets)
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(*sheets.values())
    return path


def _day(month):
    """The last day before this month of the book."""
    year, before = divmod(12 * FIRST_YEAR + month - 1, 12)
    return f"{year}-{before + 1:02}-{calendar.monthrange(year, before + 1)[1]}"


def _period(month, months):
    year = FIRST_YEAR + month // 12
    return year if months == 12 else f"{year}Q{month % 12 // 3 + 1}"


def _origin(book, layout, origin):
    month = origin * book.months
    if layout.origins == "two columns":
        return [FIRST_YEAR + month // 12, f"Q{month % 12 // 3 + 1}"]
    return [_day(month + book.months) if layout.origins == "end" else _period(month, book.months)]


def _origin_headings(book, layout):
    if layout.origins == "two columns":
        return ["Accident year", "Accident quarter"]
    return [f"Accident {UNITS[book.months]}"]


def _development(book, layout, origin, age):
    """The label of a cell's development, after a number that sorts it."""
    if layout.ages == "dates":
        month = origin * book.months + age
        return month, _day(month) if layout.origins == "end" else _period(month - 1, book.step)
    return age, {"lags": age // book.step, "from zero": age // book.step - 1, "months": age}[layout.ages]


def _written(book, layout, line, measure):
    """The amounts as the file has them."""
    cells = book.cells(line, measure)
    if layout.has("increments") or layout.form == "listing":
        cells = {
            (origin, age): amount - cells.get((origin, age - book.step), 0) for (origin, age), amount in cells.items()
        }
    if layout.unit == "millions" and measure != "count":
        return {cell: amount / 1000 for cell, amount in cells.items()}
    return cells


def _framed(rows, book, layout):
    """Put a sheet's title above its tables, and a remark below them."""
    if layout.has("title"):
        year, month, day = map(int, _day(book.now).split("-"))
        rows = [
            [f"Example Mutual, {day} {calendar.month_name[month]} {year}"],
            [f"Amounts in {layout.unit}"],
            [],
            *rows,
        ]
    if layout.has("remark"):
        rows = [*rows, [], [f"Extracted on {_day(book.now + 1)} at {book.now % 24}:15"]]
    return [[], *([None, *row] for row in rows)] if layout.has("indented") else rows


def _sheets(book, layout):
    """The rows of each sheet or file, by its name."""
    if layout.form in ("long", "listing"):
        return {"Sheet1": _long(book, layout)}
    blocks = {}
    for line in layout.lines:
        for measure in layout.measures:
            form = "incremental " if layout.has("increments") else ""
            name = f"{line if len(layout.lines) > 1 else ''} {form}{measure}".strip().capitalize()
            blocks[name] = _wide(book, layout, line, measure)
    if layout.apart in ("sheets", "files"):
        return {name: _with_workings(block, book, layout) for name, block in blocks.items()}
    header = next(iter(blocks.values()))[0]
    if layout.apart == "rows":
        names = [(line, measure) for line in layout.lines for measure in layout.measures]
        form = "Incremental " if layout.has("increments") else ""
        rows = [["Line", "Measure", *header]]
        for (line, measure), block in zip(names, blocks.values(), strict=True):
            rows += [[line, form + measure, *row] for row in block[1:]]
        return {"Sheet1": rows}
    if layout.apart == "one header":
        return {"Sheet1": [header, *(row for name, block in blocks.items() for row in ([name], *block[1:]))]}
    if layout.apart == "one side":
        side = len(_origin_headings(book, layout))
        parts = [[[name], *(row[side:] for row in block)] for name, block in blocks.items()]
        labels = [[None], *(row[:side] for row in next(iter(blocks.values())))]
        return {"Sheet1": beside(labels, beside(*parts, gap=layout.gap), gap=0)}
    titled = [[[name], *_with_workings(block, book, layout)] for name, block in blocks.items()]
    if layout.apart == "beside":
        return {"Sheet1": beside(*titled, gap=layout.gap)}
    return {"Sheet1": [row for block in titled for row in (*block, *[[]] * layout.gap)]}


def _long(book, layout):
    is_listing = layout.form == "listing"
    development = "Valuation" if layout.ages == "dates" else "Development"
    names = ["Accident date", "Payment date"] if is_listing else [*_origin_headings(book, layout), development]
    rows = []
    for line in layout.lines:
        amounts = {measure: _written(book, layout, line, measure) for measure in layout.measures}
        for origin, age in book.cells(line, "paid"):
            labels = [*_origin(book, layout, origin), _development(book, layout, origin, age)[1]]
            row = {"Line": line} if len(layout.lines) > 1 else {}
            if is_listing:
                row["Claim number"] = f"{line[0]}{origin}"
                labels = [_day(origin * book.months + 1), _day(origin * book.months + age)]
            row |= dict(zip(names, labels, strict=True))
            row |= {"Source": "ledger"} if layout.has("ignored column") else {}
            last = {"Premium": book.premium(line, origin)} if layout.premium == "column" else {}
            if layout.apart == "rows":
                rows += [row | {"Measure": name, "Value": amounts[name][origin, age]} | last for name in amounts]
            else:
                suffix = " movement" if is_listing else ""
                rows.append(row | {name + suffix: amounts[name][origin, age] for name in amounts} | last)
    return [list(rows[0]), *(list(row.values()) for row in rows)]


def _wide(book, layout, line, measure):
    """One triangle under its header."""
    written = _written(book, layout, line, measure)
    cells = {(origin, _development(book, layout, origin, age)): amount for (origin, age), amount in written.items()}
    columns = sorted({column for _, column in cells})
    origins = book.origins[::-1] if layout.has("newest first") else book.origins
    corner = _origin_headings(book, layout)
    if layout.form == "turned":
        corner = ["Valuation" if layout.ages == "dates" else "Development"]
    if layout.has("blank corner"):
        corner = [None] * len(corner)
    if layout.form == "turned":
        rows = [[*corner, *(_origin(book, layout, origin)[0] for origin in origins)]]
        if layout.premium == "row":
            rows.append(["Premium", *(book.premium(line, origin) for origin in origins)])
        return rows + [[column[1], *(cells.get((origin, column)) for origin in origins)] for column in columns]

    def spread(values, sign=None):
        if not layout.has("dollars"):
            return list(values)
        return [cell for value in values for cell in (None if value is None else sign, value)]

    headings = [cell for _, label in columns for cell in ((label, None) if layout.has("dollars") else (label,))]
    has_premium = layout.premium == "column"
    rows = [[*corner, *["Premium"] * has_premium, *headings, *["Ultimate"] * layout.has("ultimate")]]
    if layout.has("prior"):
        label = [f"Before {FIRST_YEAR + book.origins[0] * book.months // 12}", None][: len(corner)]
        rows.append([*label, *[None] * has_premium, *spread(book.size + number for number, _ in enumerate(columns))])
    for origin in origins:
        amounts = spread((cells.get((origin, column)) for column in columns), "$" if origin == origins[0] else None)
        premium = [book.premium(line, origin)] * has_premium
        rows.append([*_origin(book, layout, origin), *premium, *amounts, *[4 * book.size] * layout.has("ultimate")])
    return rows


def _with_workings(block, book, layout):
    """Put a total and a triangle of link ratios under a block."""
    side = 1 if layout.form == "turned" else len(_origin_headings(book, layout))
    rows = list(block)
    if layout.has("total"):
        body = [row for row in beside(block[1:], gap=0) if row[0] != "Premium"]
        sums = [sum(value for value in column if isinstance(value, int | float)) for column in zip(*body, strict=True)]
        rows.append(["Total", *[None] * (side - 1), *(total or None for total in sums[side:])])
    if layout.has("link ratios"):
        links = [f"{age}-{age + book.step}" for age in book.ages[:-1]]
        rows += [[], ["Link ratios"], [*_origin_headings(book, layout), *links]]
        cells = book.cells(layout.lines[0], "paid")
        for origin in book.origins:
            ages = [age for age in book.ages if (origin, age + book.step) in cells]
            ratios = [round(cells[origin, age + book.step] / cells[origin, age], 3) for age in ages]
            rows.append([*_origin(book, layout, origin), *ratios])
        rows.append(["Selected", *[None] * (side - 1), *[1.1] * len(links)])
    return rows
