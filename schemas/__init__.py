"""Requests and replies: validated once, turned into arrays once."""
