"""What the titles, comments and footers of a file say about its columns."""

import re
from collections.abc import Iterable, Sequence

from cogenloop.scenarios.reading.cells.sheet import bare_name
from cogenloop.scenarios.reading.cells.words import words

_MOST = 500
_BREAK = re.compile(r"(?<!\d),|,(?!\d)|;|(?<=[a-z)])\. (?=[A-Z])")
_MISSING = re.compile(r"missing|no ?_?data|fill[ _]?value|fehl(?:wert|kennung|end)", re.IGNORECASE)


class Remarks:
    """Clauses, each about the columns that it names, or else about the whole file."""

    def __init__(self, texts: Sequence[str], headers: Sequence[str]) -> None:
        self._texts = list(dict.fromkeys(texts))[:_MOST]
        self._names = [_spaced(re.split(r"[\[(]", header)[0] if bare_name(header) else "") for header in headers]
        self._clauses = [(clause, self._named(clause)) for text in self._texts for clause in self._split(text)]

    def about(self, columns: Iterable[int]) -> list[str]:
        wanted = set(columns)
        return [clause for clause, named in self._clauses if named & wanted]

    def general(self, others: Iterable[int] | None = None) -> list[str]:
        """The clauses that name none of the other columns; by default, no column at all."""
        excluded = set(range(len(self._names)) if others is None else others)
        return [clause for clause, named in self._clauses if not named & excluded]

    @property
    def missing_marks(self) -> list[str]:
        """As in "Missing values: -999"."""
        texts = [text for text in self._texts if _MISSING.search(text)]
        return [mark for text in texts for mark in re.findall(r"(?<![\w.])(?:-9{2,}|9{3,})(?:\.\d+)?(?!\w)", text)]

    def _split(self, text: str) -> list[str]:
        """A list of names stays with what follows it: "heat, power in kW"."""
        clauses: list[str] = []
        is_open = False
        for part in filter(None, (part.strip('#"{} ') for part in _BREAK.split(text))):
            clauses.append(f"{clauses.pop()}, {part}" if is_open else part)
            is_open = any(name.strip() and _spaced(part).endswith(name) for name in self._names)
        return clauses

    def _named(self, clause: str) -> set[int]:
        """Longer names go first, so that `local_time` does not also name `time`."""
        text, named = _spaced(clause), set()
        for name in sorted({name for name in self._names if name.strip() and name in text}, key=len, reverse=True):
            if name in text:
                named |= {column for column, own in enumerate(self._names) if own == name}
                text = text.replace(name, " | ")
        return named


def _spaced(text: str) -> str:
    return f" {' '.join(words(text))} "
