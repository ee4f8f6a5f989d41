// The layout of summary.pdf. pdf.py gives the content.
#let data = json(bytes(sys.inputs.data))
#let blue = rgb("#0072B2")
#set document(title: "Reserving summary", date: none)
#set text(font: "DejaVu Sans", size: 9pt, hyphenate: false)
#set page(paper: "a4", margin: (x: 16mm, top: 15mm, bottom: 17mm), footer: context {
  set text(size: 7pt, fill: luma(90))
  [#data.footer #h(1fr) Page #counter(page).display("1 of 1", both: true)]
})
#show heading.where(level: 1): it => block(
  width: 100%, stroke: (bottom: 1.2pt + blue), inset: (bottom: 5pt), below: 9pt, text(size: 13pt, it.body),
)
#let caption(words) = block(sticky: true, above: 13pt, below: 5pt, text(size: 10pt, weight: "bold", words))

// The key figures, in boxes across the page. One that holds a space, as a range does, takes twice the room.
#let room(value) = if value.contains(" ") { 2 } else { 1 }
#let answer(item) = grid(
  columns: item.figures.map(((_, value)) => room(value) * 1fr),
  gutter: 4pt,
  inset: 5pt,
  fill: rgb("#eaf4fb"),
  ..item.figures.map(((label, value)) => {
    let letters = item.figures.map(((_, other)) => other.len() / room(other))
    let size_that_fits = 600 / (item.figures.len() + 1) / calc.max(..letters)
    text(size: 7pt, fill: luma(60), label)
    linebreak()
    text(size: calc.min(13, size_that_fits) * 1pt, weight: "bold", value)
  }),
)

// A table, in the layout that pdf.py worked out. Only a long one may break across pages.
#let exhibit(item) = block(breakable: item.rows.len() > 48, width: 100%, above: 16pt, {
  caption(item.title)
  set text(size: item.size * 1pt)
  set par(leading: 0.5em)
  let last = item.rows.len()
  show table.cell: it => if it.y == 0 or (item.total and it.y == last) { strong(it) } else { it }
  table(
    columns: item.shares.enumerate().map(((x, share)) => if share > 0 { share * 1fr } else if item.stretched and x == 0 { 1fr } else { auto }),
    align: (x, y) => (if item.numeric.at(x) { right } else { left }) + (if y == 0 { bottom } else { top }),
    inset: (x, y) => (left: if x == 0 { 2pt } else { item.gap * 1pt }, right: 2pt, y: 0.42em),
    stroke: (x, y) => (bottom: if y == 0 or (item.total and y == last - 1) { 0.6pt + luma(70) } else { 0.3pt + luma(215) }),
    table.header(..item.headings),
    ..item.rows.flatten(),
  )
  if item.note != "" { block(above: 5pt, text(size: 7pt, fill: luma(70), item.note)) }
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

#let charts(item) = {
  if item.note != "" { caption(item.note) }
  let columns = calc.min(item.charts.len(), 3)
  grid(columns: columns, ..item.charts.map(chart))
}

#for (number, section) in data.sections.enumerate() {
  pagebreak(weak: true)
  heading(section.title)
  if number == 0 { for notice in data.notices { block(text(size: 7pt, fill: rgb("#D55E00"), notice)) } }
  for item in section.blocks {
    if item.kind == "str" { block(above: 10pt, item.text) }
    else if item.kind == "Answer" and item.figures.len() > 0 { answer(item) }
    else if item.kind == "Table" { exhibit(item) }
    else if item.kind == "Charts" { charts(item) }
    else if item.kind == "Warnings" { list(..item.items) }
    else if item.kind == "NewPage" {
      pagebreak(weak: true)
      text(fill: luma(90), section.title + ", continued")
    }
  }
}
