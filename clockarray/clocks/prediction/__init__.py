"""Each clock's phase after the last epoch, with its error, and how well that would have done in the past.

Imports `stability` and `model`.
"""
