"""Past prices and vols, and the daily moves that they stand for on today's market.

`table` is a history as users give it, and `series` checks it and sorts it by product. `moves` takes
each day's moves to today's contracts, and `scaling` brings them to today's level of risk.
"""
