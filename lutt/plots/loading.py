"""Importing matplotlib, whatever backend the environment asks for."""

from __future__ import annotations

import contextlib
import importlib
import os
import sys

from lutt.errors import InputError


def load_matplotlib() -> None:
    """It refuses to start under a backend that is not installed, as a notebook's may be. No figure here needs one."""
    if "matplotlib" in sys.modules:
        return
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        matplotlib = importlib.import_module("matplotlib")
    except UnicodeDecodeError:
        raise InputError("matplotlib cannot read your matplotlibrc file. Save it as UTF-8.") from None
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with contextlib.suppress(ValueError):
            matplotlib.rcParams["backend"] = backend


load_matplotlib()
