"""The three tasks that each week goes through (`read`, `filter`, `write`), and their way through a Dask cluster.

Imports whatever `archive` may.
"""
