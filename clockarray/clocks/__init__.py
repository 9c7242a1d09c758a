"""Single clocks and scales over time: frequency, and comparisons with other products and with UTC.

Imports `stability`, `io` and `model`.
"""
