"""Reading text as people save it: any common encoding, line ending, minus sign and decimal mark."""

from __future__ import annotations

import codecs
import os
import re
from pathlib import Path

from lutt.errors import InputError

PathLike = str | os.PathLike[str]

MOST_BYTES = 5_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_PLAIN = str.maketrans(
    {**dict.fromkeys("−–—‐‑‒⁻₋﹣－", "-"), **dict.fromkeys("⁺₊＋", "+"), **dict.fromkeys("\xa0\u2009\u202f\u2007", " ")}
    | {chr(0xFEE0 + ord(plain)): plain for plain in "0123456789."}
    | dict.fromkeys("\u200b\ufeff\x1a", "")
)


def read_bytes(path: PathLike, what: str) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the {what} {path}: {error.strerror}. Check the path.") from None
    if len(data) > MOST_BYTES:
        raise InputError(
            f"{path} is larger than {MOST_BYTES / 1e6:g} MB, the limit for a {what}. Is it the right file?"
        )
    return data


def decode(data: bytes, path: PathLike) -> str:
    """Text with plain line ends, signs and spaces.

    A file that is neither marked nor UTF-8 is read as Windows-1252. All that lutt needs from it is ASCII or a dash,
    which the Windows code pages share, so the choice cannot change a number.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = "\0" if encoding else data.decode("cp1252", errors="replace")
    if "\0" in text.rstrip("\0") or text == "\0":
        raise InputError(f"{path} is not a text file in a known encoding. Save it as UTF-8.")
    return plain(re.sub(r"\r+\n|\r", "\n", text.rstrip("\0")))


def plain(text: str) -> str:
    return text.translate(_PLAIN)


def number(text: str) -> float | None:
    """A number with a decimal point or comma, or None. Of two different marks, the first groups the thousands."""
    text = text.strip()
    grouped = re.fullmatch(r"[+-]?\d{1,3}([ '’])\d{3}(?:[.,]\d*)?|[+-]?\d{1,3}([.,])\d{3}(?!\2)[.,]\d*", text)
    if grouped:
        text = text.replace(grouped[1] or grouped[2], "")
    text = text.replace(",", ".")
    return float(text) if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text) else None
