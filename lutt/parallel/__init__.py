"""Launchers, communicators, threads, memory, and sharing out jobs."""
