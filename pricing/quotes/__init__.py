"""Quotes made ready for any fit: parity, forwards, outliers and early exercise."""
