"""Table 1 of Ray and Senior (2003): the IGS stations at BIPM timing laboratories in March 2002."""

import numpy as np
import xarray as xr

from clockarray.model.errors import ClockarrayError
from clockarray.model.names import short_name

_COLUMNS = {
    "laboratory": "timing laboratory",
    "standard": "type of frequency standard in March 2002",
    "receiver": "GPS receiver in March 2002",
    "city": "city",
}
_TABLE = {
    "AMC2": ("AMC", "H-maser", "AOA SNR-12 ACT", "Colorado Springs"),
    "BOR1": ("AOS", "caesium", "AOA TurboRogue", "Borowiec"),
    "BRUS": ("ORB", "H-maser", "Ashtech Z-XII3T", "Brussels"),
    "KGN0": ("CRL", "caesium", "Ashtech Z-XII3", "Koganei"),
    "MDVO": ("IMVP", "H-maser", "Trimble 4000SSE", "Mendeleevo"),
    "MIZU": ("NAO", "caesium", "AOA Benchmark", "Mizusawa"),
    "NPLD": ("NPL", "H-maser", "Ashtech Z-XII3T", "Teddington"),
    "NRC1": ("NRC", "H-maser", "AOA SNR-12 ACT", "Ottawa"),
    "NRC2": ("NRC", "H-maser", "AOA SNR-8100 ACT", "Ottawa"),
    "OBE2": ("DLR", "rubidium", "AOA SNR-8000 ACT", "Oberpfaffenhofen"),
    "OPMT": ("OP", "H-maser", "Ashtech Z-XII3T", "Paris"),
    "PENC": ("SGO", "rubidium", "Trimble 4000SSE", "Penc"),
    "PTBB": ("PTB", "H-maser", "AOA TurboRogue", "Braunschweig"),
    "SFER": ("ROA", "caesium", "Trimble 4000SSI", "San Fernando"),
    "SPT0": ("SP", "caesium", "JPS Legacy", "Boras"),
    "TLSE": ("CNES", "caesium", "AOA TurboRogue", "Toulouse"),
    "TWTF": ("TL", "caesium", "Ashtech Z-XII3T", "Taoyuan"),
    "USNO": ("USNO", "H-maser", "AOA SNR-12 ACT", "Washington"),
    "WTZA": ("IFAG", "H-maser", "Ashtech Z-XII3T", "Wettzell"),
    "WTZR": ("IFAG", "H-maser", "AOA SNR-8000 ACT", "Wettzell"),
}
_TWO_WAY = ("AMC", "CRL", "NPL", "NRC", "PTB", "ROA", "TL", "USNO")


def timing_laboratories(ds: xr.Dataset | None = None) -> xr.Dataset:
    """The IGS stations at BIPM timing laboratories in March 2002, from table 1 of Ray and Senior (2003).

    Parameters
    ----------
    ds : xarray.Dataset, optional
        Clocks to choose from.

    Returns
    -------
    xarray.Dataset
        The clocks of `ds` that the table lists, with the coordinate `laboratory`. Without `ds`, the table itself:
        `laboratory`, `standard`, `receiver`, `city` and `two_way` on `clock`.

    See Also
    --------
    add_metadata : Takes the table as a source of frequency standards.

    Examples
    --------
    >>> ca.timing_laboratories().laboratory.sel(clock="PTBB").item()
    'PTB'
    """
    columns = zip(_COLUMNS.items(), np.transpose(list(_TABLE.values())), strict=True)
    table = xr.Dataset(
        {name: ("clock", values, {"long_name": words}) for (name, words), values in columns}, {"clock": list(_TABLE)}
    )
    if ds is None:
        two_way = np.isin(table["laboratory"].values, _TWO_WAY)
        return table.assign(two_way=("clock", two_way, {"long_name": "also in two-way satellite time transfer"}))
    if not isinstance(ds, xr.Dataset) or "clock" not in ds.indexes:
        raise ClockarrayError("Timing laboratories are selected from a Dataset with the dimension `clock`.")
    names = np.array([short_name(str(name).upper()) for name in ds["clock"].values], str)
    listed = np.isin(names, list(_TABLE))
    return ds.isel(clock=listed).assign_coords(laboratory=table["laboratory"].sel(clock=names[listed]).variable)
