"""The vocabulary that all else speaks: the clock Dataset, its flags and units, clock names, grids, segments, errors.

Imports nothing else of clockarray. `errors`, `flags`, `units`, `names` and `kernel` import no xarray either.
"""
