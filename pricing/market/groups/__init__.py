"""Listed contracts on a market, in the groups that are priced together."""
