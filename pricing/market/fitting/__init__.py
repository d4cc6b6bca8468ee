"""From quotes by symbol, or an exchange's files, to a market.

1. `files` reads settlement files into futures and quotes, and `settlement_time` dates them.
   `futures` chooses among the prices that they give, and names any that looks mistyped.
2. `quotes` finds each quote's contract, and that contract's forward and time to expiry.
3. `implied_rates` finds one curve of rates from put-call parity, unless rates are given.
4. `surfaces` fits each product's spline, and `fit` gathers them into the market.
"""
