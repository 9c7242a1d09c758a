"""A module a format: bytes to Datasets and back."""
