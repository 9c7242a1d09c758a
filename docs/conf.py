import clockarray

project = "clockarray"
release = clockarray.__version__
copyright = "the clockarray developers"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon", "sphinx_click"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autosummary_generate = False
napoleon_google_docstring = False  # docstrings are numpydoc
napoleon_use_rtype = False

html_theme = "furo"
html_show_copyright = False
smartquotes = False  # they would turn the "--" of an option into a dash
