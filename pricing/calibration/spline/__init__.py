"""Fitting the spline: one smile, and a surface of them."""
