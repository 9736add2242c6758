"""Text for a console that lacks some of its characters, as those of Windows do."""

from __future__ import annotations

import unicodedata

_SPELLINGS = (
    {"≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "–": "-", "—": "--", "∞": "oo", "…": "..."}
    | {"·": "*", "⋅": "*", "×": "*", "√": "sqrt"}
    | {"‘": "'", "’": "'", "“": '"', "”": '"'}
)


def encodable(content: str, encoding: str | None) -> str:
    """`content` with what the encoding lacks spelled out.

    >>> encodable("M/E₂/1 with λ ≥ μ²", "ascii")
    'M/E2/1 with lamda >= mu^2'
    """
    missing = (char for char in set(content) if not char.encode(encoding or "utf-8", "ignore"))
    return content.translate({ord(char): _spelled(char) for char in missing})


def _spelled(char: str) -> str:
    script = {"<super>": "^", "<sub>": ""}.get(unicodedata.decomposition(char).split(" ")[0])
    if script is not None:
        return script + encodable(unicodedata.normalize("NFKC", char), "ascii")
    *kind, letter = unicodedata.name(char, "?").split()
    if kind[:1] == ["GREEK"] and "LETTER" in kind:
        return letter.title() if "CAPITAL" in kind else letter.lower()
    return _SPELLINGS.get(char) or char.encode("ascii", "backslashreplace").decode()
