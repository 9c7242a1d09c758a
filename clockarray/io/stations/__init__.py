"""What is known of stations and satellites: their frequency standards, positions and laboratories.

Imports the rest of `io`, and `model`.
"""
