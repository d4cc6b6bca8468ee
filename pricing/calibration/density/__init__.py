"""An arbitrage-free density of the price at one expiry: Guterding (2023).

`grid.py` chooses the prices at which the density is given. `problem.py` fits it there, for one
value of the regularisation, lambda. `fit.py` chooses lambda and reports the result.
"""
