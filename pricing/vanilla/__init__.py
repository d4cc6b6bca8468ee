"""Calls and puts: prices, greeks, implied vols and conversion."""
