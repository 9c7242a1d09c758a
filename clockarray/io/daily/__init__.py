"""Daily series to set beside the jumps: RINEX meteorological files, TEQC summaries and tables."""
