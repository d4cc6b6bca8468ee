"""Past prices and vols, and the daily moves that they stand for on today's market.

`table` is a history as users give it. `rows` checks it, `series` sorts it by product, and `faults`
judges each series. `sources` chooses the series for a market, `moves` takes each day's moves to
today's contracts, and `scaling` brings them to today's level of risk.
"""
