"""Listed contracts: products as data, and the dates that their rules give."""
