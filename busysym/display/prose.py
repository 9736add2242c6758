"""Plain text as LaTeX."""

_SPECIAL = {c: "\\" + c for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
}


def escape(text: str) -> str:
    """`text` as LaTeX that prints it."""
    return "".join(_SPECIAL.get(c, c) for c in text)
