"""`reprocess`: the timescale of years of files, kept current in a folder.

`reprocess` checks its arguments into a `request`, and `update` carries that out: `planning` finds the days to form,
`weeks` forms them on a cluster, and `folder` stores them.

Imports every package but `opening` and the doors.
"""
