"""Positions joined with a market, from which every report on a book starts."""
