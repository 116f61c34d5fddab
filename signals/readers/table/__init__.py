"""Tables as people save them. Recordings, case tables, spectra and pastes all pass through here.

`text` decodes, `dialect` finds the separator, `grid` gives rows of cells, `cells` and `clock` read numbers
and times, and `columns` finds the header and gives each column as an array.
"""
