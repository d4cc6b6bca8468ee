"""The HTTP service. `app.factory.create_app` builds it, and `app.cli` runs it."""

__version__ = "0.1.0"
