"""Tables as spreadsheets and laboratories write them, and our own CSV.

One reader lies under every kind of table: `layout` finds the separator and the headings, `rows` or `quick` splits the
rest, `sheet` gives the columns, and `times` dates the rows. `read_table` makes clocks of them, with `clock_columns` and
`grid`.

Imports `io.files`, `io.finding` and `model`.
"""
