"""Each plot is described as a `style.Panel`, which `style` draws as an SVG or as part of a Matplotlib figure."""
