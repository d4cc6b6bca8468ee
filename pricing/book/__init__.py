"""Positions in listed contracts, on a market.

Positions are resolved against the products once (`resolved.py`), and so is a market. A `Valuation`
joins the two, and sorts the positions into groups that are priced together (`groups/`). The four
reports (`value.py`, `scenarios.py`, `explain.py` and `margin.py`) ask those groups for their prices
under moves of the market.
"""
