"""`reprocess`: the timescale of years of files, kept current in a folder.

Start reading at `update`, which is one run from beginning to end:

1. `arguments` has checked what the user asked for.
2. `planning` compares the input with the folder's journal, and finds the days to form.
3. `weeks` takes each week of those days through three tasks: read, filter and write.
4. `folder` moves the written files into place, so that a kill at any moment leaves a whole archive.
5. `outcome` and `recent_report` tell the user about it.

Imports every package but `opening` and the doors.
"""
