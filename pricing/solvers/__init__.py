"""General solvers, which know nothing of options."""
