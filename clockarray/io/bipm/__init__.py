"""The BIPM's publications on UTC.

Imports `io.tables`, `io.files` and `model`.
"""
