"""What a table of option quotes means. `pricing.files.tables` reads the table itself.

`reader.read_chain` runs these steps in order:

1. `header` finds the header row, by what `headings` and `named_columns` say that headings mean.
2. `layout` lists the columns that could hold each role, for calls and for puts.
3. `lines` tells quotes from the other lines, whose `notes` may give a date or a forward, and
   `records` gathers the quotes' cells into columns of text.
4. `parsing` reads that text with `number_columns` and `date_columns`, and skips the quotes that
   cannot be read.
5. `series` keeps the product, day and expiry that are wanted, and `requotes` the latest quotes.
6. `prices` chooses among the candidate columns by the `evidence` of their numbers, and `scales`
   checks that strikes and prices are in one unit.
7. `futures` gives forwards, where the file has its futures' settlements.

`settlements.read_settlements` runs the last three for each product of an exchange's whole file.
"""
