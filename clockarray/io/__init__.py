"""File formats, each in a package that turns bytes into a Dataset or back, and the finding of files.

Imports only `model`.
"""
