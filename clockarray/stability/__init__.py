"""How stable clocks and scales are: Allan and related deviations, their confidence, and what is derived from them.

Imports `timescale`, `jumps` and `model`.
"""
