// The layout of summary.pdf. pdf.py gives the content. Lengths are in ems, so that they follow a chapter's zoom.
#let data = json(bytes(sys.inputs.data))
#let blue = rgb("#0072B2")
#let margin = (x: 16mm, top: 14mm, bottom: 17mm)
#set document(title: "Reserving summary", date: none)
#set text(font: "DejaVu Sans", hyphenate: false)
#set page(paper: "a4", margin: margin)
// A word that is longer than a column may break anywhere.
#show regex("\S{32,}"): it => it.text.clusters().join(sym.zws)
#show heading.where(level: 1): it => block(
  width: 100%, stroke: (bottom: 1.2pt + blue), inset: (bottom: 0.5em), below: 0.8em, text(size: 1.1em, it.body),
)
#show heading.where(level: 2): it => block(
  width: 100%, sticky: true, stroke: (bottom: 0.6pt + blue), inset: (bottom: 0.45em), above: 1.7em, below: 0.8em,
  text(size: 1.05em, fill: blue, it.body),
)
#let caption(words) = block(sticky: true, above: 1.3em, below: 0.5em, text(size: 1.05em, weight: "bold", words))

#let particulars(item) = block(below: 1.1em, grid(
  columns: (auto, 1fr),
  gutter: 0.65em,
  ..item.items.enumerate().map(((row, (label, value))) => (
    text(fill: luma(70), label),
    if row == 0 { strong(value) } else { value },
  )).flatten(),
))

// The key figures, in boxes across the page. None wraps: if they would not fit, all are made smaller.
#let answer(item) = block(below: 1em, layout(room => {
  let inset = 5pt
  let gutter = 3pt
  let figure((label, value)) = stack(
    spacing: 0.6em, text(size: 0.82em, fill: luma(60), label), text(size: 1.35em, weight: "bold", value),
  )
  let widths = item.figures.map(each => measure(figure(each)).width)
  let free = room.width - widths.len() * (2 * inset + gutter)
  let shrink = calc.min(1, free / widths.sum())
  let spare = (free + gutter - shrink * widths.sum()) / widths.len()
  set text(size: shrink * 1em)
  grid(
    columns: widths.map(width => shrink * width + 2 * inset + spare),
    gutter: gutter,
    inset: inset,
    fill: rgb("#eaf4fb"),
    ..item.figures.map(figure),
  )
}))

// The room of a table's columns, in ems.
#let gap = 1
#let widest-unwrapped = 15 // a wider column of text wraps,
#let narrowest-wrapped = 9 // has at least this,
#let widest-share = 50 // and shares the spare room by its width, counted up to this
#let most-spare = 3.5 // that a column of figures takes; the rest goes to the first column

// The ems that a column needs if its cells do not wrap. Its heading may.
#let natural-width(item, x) = {
  let cells = item.rows.map(row => row.at(x))
  let longest = cells.sorted(key: cell => -cell.len()).slice(0, calc.min(3, cells.len()))
  let in-bold = item.headings.at(x).split(" ") + if item.total { (cells.last(),) } else { () }
  calc.max(..(longest + in-bold.map(strong)).map(words => measure(words).width / text.size))
}

// Fit a table to a width in ems. Long texts wrap, and if the figures still would not fit, the type must `shrink`.
#let fitted(item, room) = {
  let natural = range(item.headings.len()).map(x => natural-width(item, x))
  let shares = natural.zip(item.numeric).map(((width, numeric)) => {
    if not numeric and width > widest-unwrapped { calc.min(width, widest-share) } else { 0 }
  })
  let least = natural.zip(shares).map(((width, share)) => gap + if share > 0 { narrowest-wrapped } else { width + 0.05 })
  let spare = calc.max(0, room - least.sum())
  let extras = if shares.sum() > 0 { shares.map(share => spare * share / shares.sum()) } else {
    let each = calc.min(most-spare, spare / least.len())
    range(least.len()).map(x => each + if x == 0 { spare - each * least.len() } else { 0 })
  }
  (shrink: calc.min(1, room / least.sum()), columns: least.zip(extras).map(((width, extra)) => (width + extra) * 1fr))
}

// A long table has its rows closer together. Only that, or one of prose, may break across pages.
#let is-long(item) = item.kind == "Table" and item.rows.len() > 16
#let longest-unbroken-cell = 1000 // bytes; a longer one might not fit on any page
#let exhibit(item, roomy) = block(breakable: is-long(item) or item.prose, width: 100%, above: 1.4em, {
  caption(item.title)
  set text(size: 0.94em)
  set par(leading: 0.5em)
  context {
    let fit = fitted(item, (page.width - 2 * margin.x) / text.size)
    let last = item.rows.len()
    let padding = (if is-long(item) { 0.25em } else { 0.38em }) + (if roomy { 0.17em } else { 0em })
    set text(size: fit.shrink * 1em)
    show table.cell: it => if it.y == 0 or (item.total and it.y == last) { strong(it) } else { it }
    table(
      columns: fit.columns,
      align: (x, y) => (if item.numeric.at(x) { right } else { left }) + (if y == 0 { bottom } else { top }),
      inset: (x, y) => (left: (if x == 0 { 0.2 } else { gap - 0.2 }) * 1em, right: 0.2em, y: padding),
      stroke: (x, y) => (bottom: if y == 0 or (item.total and y == last - 1) { 0.6pt + luma(70) } else { 0.3pt + luma(215) }),
      table.header(..item.headings),
      ..item.rows.flatten().map(words => table.cell(breakable: words.len() > longest-unbroken-cell, words)),
    )
  }
  if item.note != "" { block(above: 0.6em, text(size: 0.88em, fill: luma(70), item.note)) }
})

// One of a chart's labels, where the drawing would have had it. `unit` is the length of the chart's point on the page.
#let chart-label(item, unit) = {
  let words = text(size: item.size * unit, fill: rgb(item.colour), top-edge: "baseline", item.text)
  let width = measure(words).width
  let anchored = move(dx: -item.share_before * width, box(width: width, words))
  place(top + left, dx: item.x * unit, dy: item.y * unit, rotate(item.degrees * 1deg, origin: top + left, anchored))
}

#let chart(item) = {
  let drawing = image(bytes(item.svg), format: "svg")
  if item.labels.len() == 0 { return drawing }
  layout(room => {
    let width = measure(drawing, width: room.width).width
    block(width: width, {
      drawing
      for label in item.labels { chart-label(label, width / item.width) }
    })
  })
}

// A chart that stands alone takes no more room than one of a pair.
#let charts(item, zoom) = {
  if item.note != "" { caption(item.note) }
  let columns = calc.clamp(item.charts.len(), 2, 3)
  let row = grid(columns: (1fr,) * columns, ..item.charts.map(chart))
  align(center, block(width: calc.min(zoom, 1) * 100%, above: 1em, below: 0.6em, align(left, row)))
}

#let footer(words) = context {
  set text(size: 7pt, fill: luma(90))
  grid(columns: (1fr, auto), gutter: 1em, words, [Page #counter(page).display("1 of 1", both: true)])
}

// Tells pdf.py how much of its last page a chapter takes.
#let fill = block(above: 0pt, context [
  #metadata((here().position().y - margin.top) / (page.height - margin.top - margin.bottom)) <fill>
])

#for chapter in data.chapters {
  page(footer: footer(chapter.footer), {
    set text(size: chapter.zoom * 8.5pt)
    if chapter.first { for notice in data.notices { block(text(size: 7pt, fill: rgb("#D55E00"), notice)) } }
    for (number, item) in chapter.blocks.enumerate() {
      if chapter.parted and item.kind == "Charts" and is-long(chapter.blocks.at(number - 1)) { pagebreak() }
      if item.kind == "Heading" { heading(level: item.level, item.text) }
      else if item.kind == "str" { block(above: 1.2em, item.text) }
      else if item.kind == "Particulars" { particulars(item) }
      else if item.kind == "Answer" and item.figures.len() > 0 { answer(item) }
      else if item.kind == "Table" { exhibit(item, chapter.zoom > 1) }
      else if item.kind == "Charts" { charts(item, chapter.zoom) }
      else if item.kind == "Warnings" { list(..item.items) }
    }
    fill
  })
}
