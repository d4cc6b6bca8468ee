"""Positions in listed contracts, on a market: value, scenarios, explained profit and margin."""
