"""Plots and the HTML report.

Imports the analyses, `timescale`, `io` and `model`.
"""

import lazy_loader

# So that `clockarray.plots` is found, while the summary of a command needs no matplotlib.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, ["plots"])
