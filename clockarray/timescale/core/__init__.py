"""The ensemble on plain arrays. Its unit is `one_day.step`: (state, one day) -> (state, results).

Imports `model`, but no xarray. The method is handed in as an argument.
"""
