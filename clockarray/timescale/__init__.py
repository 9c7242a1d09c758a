"""The ensemble timescale as xarray sees it. Start reading at `ensemble`; the arithmetic is in `core` and `methods`.

Imports only `model`.
"""
