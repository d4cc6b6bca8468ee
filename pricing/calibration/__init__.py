"""The fits: from quotes to smiles, surfaces and densities.

Each fit starts from `PreparedQuotes`, which holds one `Slice` of out-of-the-money time values for
each expiry. A slice's "deviation" is its at-the-money normal vol times the root of its expiry.
"""
