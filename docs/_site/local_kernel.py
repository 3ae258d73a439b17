"""A Sphinx extension that runs the tutorial's kernel over sockets in a private folder, so that it opens no TCP port.

MyST-NB has no setting for that, so this replaces the class that nbclient looks up when it starts a kernel.
"""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import jupyter_client
from sphinx.application import Sphinx


class LocalKernelManager(jupyter_client.AsyncKernelManager):
    def __init__(self, **settings: Any) -> None:
        # The path must be absolute, since the kernel works in another folder than Sphinx.
        self._sockets = tempfile.TemporaryDirectory(prefix="lutt-")
        super().__init__(transport="ipc", ip=str(Path(self._sockets.name) / "kernel"), **settings)


def setup(app: Sphinx) -> dict[str, bool]:
    jupyter_client.AsyncKernelManager = LocalKernelManager
    return {"parallel_read_safe": True}
