"""American exercise.

On a forward, prices, greeks and vols come from a fitted table (`table.py`, `tabulated.py` and
`tabulated_vols.py`). On a spot, and for the rare forward beyond the table, the exercise boundary is
solved (`boundary.py`, `premium.py` and `solved.py`). Both see every option as a unit put.
`zero_vol.py` has the options with no vol, and `at_smile_vol.py` those under a smile.
"""
