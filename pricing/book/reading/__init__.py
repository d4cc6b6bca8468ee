"""Positions from the files that brokers, exchanges and spreadsheets give.

`reader.py` is the way in. `headings.py` gives columns their roles, and `sections.py` finds the
tables of a statement that hold positions. In each table, `sides.py` signs the quantities,
`names.py` and `instruments.py` find the contracts, and `lines.py` decides what a line is.
"""
