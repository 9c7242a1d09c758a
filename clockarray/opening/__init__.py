"""Opening whatever a user names: it tells the format by content, and hands over to that format's reader.

Imports `archive.folder`, `io` and `model`.
"""
