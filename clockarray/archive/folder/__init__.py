"""An archive on disk: its journal, checkpoints and yearly files, how they are changed safely, and how they are read.

Imports the rest of `archive`, `io` and `model`.
"""
