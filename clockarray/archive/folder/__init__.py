"""An archive on disk: its journal, checkpoints and yearly files, how they are changed safely, and how they are read.

Imports no other part of `archive`.
"""
