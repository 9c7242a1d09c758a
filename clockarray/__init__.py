"""GNSS clocks on xarray and Dask. The public names are those in `__init__.pyi`; every submodule is private."""

from types import ModuleType
from typing import Any

import lazy_loader
import wrapt

__version__ = "0.2.0"

# Names load on first use, and the accessor joins xarray when that is imported, so that `clockarray --help` is quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _register_accessor(xarray: ModuleType) -> None:
    def igs(dataset: Any) -> Any:
        """Timescales, stability and day-boundary jumps of GNSS clocks (clockarray)."""
        from clockarray.accessor import IGSAccessor

        return IGSAccessor(dataset)

    xarray.register_dataset_accessor("igs")(igs)


wrapt.register_post_import_hook(_register_accessor, "xarray")
