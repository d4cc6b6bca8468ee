"""Positions in listed contracts, on a market.

A `Valuation` joins the two, and sorts the positions into groups that are priced together. Value,
scenarios, explain and margin ask those groups for their prices in scenarios of the market. The
report holds value, margin and ladders.
"""
