"""Groups of positions that are priced together: one file for each way of pricing."""
