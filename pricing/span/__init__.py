"""SPAN-style scenarios, risk arrays and margin."""
