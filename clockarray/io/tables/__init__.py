"""Tables as spreadsheets and laboratories write them, and our own CSV.

Imports `io.files` and `model`.
"""
