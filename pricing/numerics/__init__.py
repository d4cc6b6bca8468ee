"""Compiled building blocks: elementary functions, the normal distribution, root finding."""
