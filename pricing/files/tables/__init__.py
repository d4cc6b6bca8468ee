"""One reader of any table as people save it. It knows nothing of what the table holds.

`reader.read_table` finds a file's format, turns it into rows of text, and looks for the header
with the caller's own test, a `table.TableKind`. `numbers` and `dates` then read single cells.
"""
