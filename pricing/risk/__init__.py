"""SPAN-style scenarios and risk arrays."""
