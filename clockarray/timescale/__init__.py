"""The ensemble timescale of Ray & Senior (2003), and the adaptive method."""
