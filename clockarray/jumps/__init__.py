"""Day-boundary jumps: measuring them, their statistics and causes, and removing them.

Imports only `model`.
"""
