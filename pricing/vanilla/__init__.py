"""Calls and puts: prices, greeks, implied vols, strikes from deltas, and conversion of vols.

Each public function checks its input, chooses a kind of `exercise`, and runs it on blocks of rows.
The formulas are in `european/` and `american/`.
"""
