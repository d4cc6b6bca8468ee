"""The release's number. The command and the build read this file without importing the package."""

__version__ = "0.4.0"
