"""Clock RINEX 2.00 to 3.04. The public names load on first use, so that a look at a header needs no compiler.

Imports `io.files` and `model`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
