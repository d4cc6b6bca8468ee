"""Digital, barrier, basket and Asian options, and Monte Carlo paths."""
