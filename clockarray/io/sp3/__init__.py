"""The clocks of SP3 orbit files, versions a to d, as the header and records that Clock RINEX would have for them.

Imports `io.files`, `io.rinex` and `model`.
"""
