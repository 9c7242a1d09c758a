"""How stable clocks and scales are: Allan and related deviations, their confidence, and the breaks that spoil them.

Imports `timescale`, `jumps` and `model`.
"""
