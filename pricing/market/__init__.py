"""A dated market: futures prices, rates, fixings and vols."""
