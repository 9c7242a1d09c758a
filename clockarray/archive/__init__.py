"""Downloading and reprocessing years of files."""
