"""Files as such: unpacking, decoding text, and writing atomically. Nothing here knows a clock format.

Imports only `model`.
"""
