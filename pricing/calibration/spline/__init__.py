"""Fitting the spline: one smile, and a surface of them.

The model writes the price at expiry as forward + deviation × g(Z), with Z standard normal and g
rising. The unknowns are the values of ln g' at fixed knots, called the log slopes. Any values give
a distribution, so no smile can hold static arbitrage.

`curve.py` holds one g, and `sensitivities.py` its derivatives. `smile.py` fits it to one expiry,
`tails.py` limits it beyond the quotes, `calendar.py` compares two expiries, and `surface.py` fits
them all.
"""
