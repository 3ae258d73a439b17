"""Repeated layers in a line of text, such as 3*(GaAs:8, AlAs:2)."""

from __future__ import annotations

import re

from lutt.errors import InputError, whole

#: A group that is repeated, with the count before or after it.
_GROUP = re.compile(r"(\d{1,9})\s*[*x×]\s*\(([^()]*)\)|\(([^()]*)\)\s*[*x×]\s*(\d{1,9})")


def written_out(line: str, subject: str, most_layers: int) -> str:
    """The line with every period spelled out, from the innermost on."""
    while group := _GROUP.search(line):
        count = whole("the number of periods", int(group[1] or group[4]), 1, most_layers)
        period = group[2] or group[3] or ""
        check_layer_count((count - 1) * (1 + period.count(",")) + line.count(","), subject, most_layers)
        line = line[: group.start()] + ",".join([period] * count) + line[group.end() :]
    return line


def check_layer_count(count: int, subject: str, most_layers: int) -> None:
    if count > most_layers:
        raise InputError(f"a {subject} has at most {most_layers} layers. Use fewer periods.")
