"""Positions from the files that brokers, exchanges and spreadsheets give.

`reader.py` is the way in. `headings.py` gives columns their roles, and `sections.py` finds the
tables of a statement that hold positions. In each table, `lines.py` tells positions from titles and
totals, `sides.py` signs the quantities, and `position.py` reads the rest of a line, with `names.py`
and `instruments.py` to find its contract. `log.py` keeps the skipped lines and the warnings.
"""
