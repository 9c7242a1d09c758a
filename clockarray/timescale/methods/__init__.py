"""The ways to weight and steer. Each is a module with the functions of `core.method.Method`.

Imports `core` and `model`, but no xarray.
"""
