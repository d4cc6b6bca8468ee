"""Requests and replies, with one file for each family of routes.

A request is validated once, and its columns become NumPy arrays as that happens. Its `admit` checks
the server's limits, and its `to_...` methods build the library's arguments. A reply's `of...`
methods build it from the library's result. The docstrings of classes and fields are published in
the OpenAPI document, so they are written for callers.
"""
