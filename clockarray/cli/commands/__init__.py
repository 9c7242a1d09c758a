"""One module a command.

Imports anything, but late: each command loads xarray only when it runs, which keeps `--help` quick.
"""
