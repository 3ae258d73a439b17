"""The verdict of a convergence check, for the command line."""

from lutt.results.report import verdict

__all__ = ["verdict"]
