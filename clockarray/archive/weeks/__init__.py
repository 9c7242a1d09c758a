"""The work on a week, in three tasks: `read`, `filter` and `write`. `dispatch` hands them to the `workers`.

Only `filter` waits for the week before, from which it takes a `Handover`. So `read` also does the `join` if it can.

    WeekToForm --read--> WeekInput --filter--> FilteredWeek --write--> WrittenWeek

Imports only `folder` of the rest of `archive`.
"""
