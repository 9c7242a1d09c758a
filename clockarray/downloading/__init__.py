"""`download`: fetching the IGS's products from its mirrors.

Imports `io` and `model`.
"""
