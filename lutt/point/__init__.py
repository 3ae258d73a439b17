"""One solve: its window, its basis, its plan, and the checks of its result."""
