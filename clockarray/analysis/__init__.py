"""Stability, day-boundary jumps and comparisons."""
