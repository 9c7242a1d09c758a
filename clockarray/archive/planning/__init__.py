"""What has changed in an archive's input since the last run, and so which days must be formed or written again.

Imports the rest of `archive`, `timescale`, `io` and `model`.
"""
