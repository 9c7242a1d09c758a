"""Daily series from stations, to hold against their jumps: temperatures, and the receivers' quality summaries.

Imports the rest of `io`, and `model`.
"""
