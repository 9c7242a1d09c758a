"""A network of clocks whose true time is known.

Imports only `model`.
"""
