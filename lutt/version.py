"""The version of lutt."""

__version__ = "0.2.0"
