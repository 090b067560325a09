"""From a path to bytes, and from bytes to text."""

import codecs
import os
import re
import unicodedata
from pathlib import Path

from cogenloop.domain.errors import suggest
from cogenloop.domain.input_files import note_input
from cogenloop.scenarios.reading.problem import Choice, Unreadable, quoted

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)
_INVISIBLE = str.maketrans("\u00a0\u202f\u2009", "   ", "\ufeff\u200b\u200e\u200f\x1a")


def locate(name: str, folder: Path) -> Path:
    """The file that a scenario in the folder names, also when the name was written on Windows."""
    return folder / os.path.expanduser(name.strip().replace("\\", "/"))  # noqa: PTH111 (Path raises on unknown users)


def shown(path: Path) -> str:
    return os.path.normpath(path)


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        if not path.exists():
            siblings = [sibling.name for sibling in path.parent.glob("*")]
            raise Unreadable(f"there is no such file{suggest(path.name, siblings)}")
        if not path.is_file():
            raise Unreadable("this is not a regular file")
        if path.stat().st_size > limit_bytes:
            raise Unreadable(f"the file is larger than the limit of {limit_bytes / 1e6:g} MB")
        note_input(path)
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise Unreadable(f"the file cannot be read: {getattr(error, 'strerror', None) or error}") from None


def decode(data: bytes, encoding: str | None = None) -> str:
    """The text, with plain line ends and spaces, and with accented letters in one spelling."""
    marked = next((name for marks, name in _MARKS if data.startswith(marks)), None)
    is_stated = bool(marked or encoding)
    encoding = marked or encoding or _unmarked_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        cause = f"this is not {encoding} text; save it as UTF-8"
        choice = Choice("encoding", "cp1250", "it is from a Central European Windows")
        raise Unreadable(cause, f"line {line}", choices=[] if is_stated else [choice]) from None
    except (LookupError, ValueError):
        raise Unreadable(f"{quoted(encoding)} is not the name of an encoding, as utf-8 and cp1250 are") from None
    if "\0" in text:
        raise Unreadable("this is not a text file")
    return tidy(text).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def tidy(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_INVISIBLE))


def _unmarked_encoding(data: bytes) -> str:
    head = data[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # Western text has no long runs of other letters, and nothing that reads as UTF-8 by chance.
        is_western = not re.search(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]", data)
        return "cp1252" if is_western else "utf-8"
    return "utf-8"
