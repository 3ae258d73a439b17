"""The version of lutt."""

__version__ = "0.1.0"
