"""How Sphinx builds the manual, for `make docs`."""

from importlib import metadata

project = "Runoff"
release = metadata.version("runoff")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

html_theme = "furo"
html_title = f"Runoff {release}"
html_show_copyright = False
html_copy_source = False

myst_heading_anchors = 4  # so that links to headings work as they do on a Git host
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
autodoc_class_signature = "separated"
autodoc_default_options = {"exclude-members": "__init__, __new__"}  # users are handed these objects, and never make one
napoleon_use_ivar = True
default_role = "literal"  # backticks in a docstring mark code, as they do in Markdown
