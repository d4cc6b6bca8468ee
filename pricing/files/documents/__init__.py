"""The one declaration of each document that users store: a model, a market, a margin's terms and
a products file. Python, the command and the service all read them by these.

They are in pydantic, which a price does not need, so the library imports this folder on first use.
The service's requests hold documents, so they are built on the same `base`, `columns` and `faults`.
The docstrings of classes and fields are published in the OpenAPI document.
"""
