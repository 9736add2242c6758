"""Plain text and symbols' names as LaTeX: ASCII that prints the text and runs none of it.

Text uses only the Computer Modern fonts that every TeX has. Formulas use only commands that
MathJax and KaTeX know too, so nothing is escaped inside `\\text`, which they set verbatim.
"""

from __future__ import annotations

import re
import unicodedata

_GREEK = dict(
    zip(
        "αβγδεϵζηθϑικλμνξπρϱσςτυφϕχψωΓΔΘΛΞΠΣΥΦΨΩ",
        """alpha beta gamma delta varepsilon epsilon zeta eta theta vartheta iota kappa lambda mu
        nu xi pi rho varrho sigma varsigma tau upsilon varphi phi chi psi omega Gamma Delta Theta
        Lambda Xi Pi Sigma Upsilon Phi Psi Omega""".split(),  # noqa: SIM905
        strict=True,
    )
) | {"φ": "phi"}
_SIGNS = dict(
    zip(
        "≤≥≠≈≡∼∞∑∏∫∂√×·⋅∗±→←↦⇒⇔∈∉⊂⊆∪∩∀∃∅∘ℓ…⌊⌋⌈⌉⟨⟩†\\~",
        """leq geq neq approx equiv sim infty sum prod int partial surd times cdot cdot ast pm to
        leftarrow mapsto Rightarrow Leftrightarrow in notin subset subseteq cup cap forall exists
        emptyset circ ell ldots lfloor rfloor lceil rceil langle rangle dagger backslash
        sim""".split(),  # noqa: SIM905
        strict=True,
    )
)
_MATH = (
    {char: rf"\{name} " for char, name in (_GREEK | _SIGNS).items()}
    | {char: "\\" + char for char in "#$%&_{}"}
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο−–—", "ABEZHIKMNOPTXo---", strict=True))
    | {"^": r"\hat{\ }", " ": r"\ ", "′": r"{}^{\prime}", "'": r"{}^{\prime}", "`": r"\grave{\ }"}
    | {'"': r"{}^{\prime\prime}", "⁄": "/"}
)
_TEXT = (
    {char: "\\" + char for char in "#%&_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\`{}"}
    | {"–": "--", "—": "---", "‘": "{`}", "’": "'", "“": "{``}", "”": "''", '"': "''", "'": "'"}
    | {"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "ł": r"\l{}", " ": " "}
)
# A combining mark's command in text, and in a formula.
_ACCENTS = {
    "\u0300": ("`", "grave"),
    "\u0301": ("'", "acute"),
    "\u0302": ("^", "hat"),
    "\u0303": ("~", "tilde"),
    "\u0304": ("=", "bar"),
    "\u0306": ("u", "breve"),
    "\u0307": (".", "dot"),
    "\u0308": ('"', "ddot"),
    "\u030a": ("r", "mathring"),
    "\u030c": ("v", "check"),
}
_CHARACTER = re.compile(f".[{''.join(_ACCENTS)}]?", re.DOTALL)
_GREEK_NAMES = {name: name for name in (*_GREEK.values(), "varphi")} | {
    "lamda": "lambda",
    "Lamda": "Lambda",
}
_SUBSCRIPTED = re.compile(r"(\\?[^\W\d_]+)(?:_?([0-9]+)|_(\w+)|_\{([\w, ]+)\})?")
_LONG_WORD, _BREAK = 30, r"\allowbreak{}"


def escape(text: str) -> str:
    r"""Plain text as LaTeX for a paragraph. A character that TeX lacks shows its code point.

    >>> print(escape("5% of a_1, if λ ≥ 1"))
    5\% of a\_1, if \ensuremath{\lambda} \ensuremath{\geq} 1
    """
    words = []
    for word in re.split(r"\s+", text):
        # A word too long for TeX to place breaks after its signs, or failing that anywhere.
        parts = re.split(r"(?<=[(=,/])(?=.)", word) if _is_long(word) else [word]
        words.append(_BREAK.join((_BREAK * _is_long(x)).join(_letters(x)) for x in parts))
    return " ".join(words) if "--" not in text else re.sub("-(?=-)", "-{}", " ".join(words))


def _letters(word: str) -> list[str]:
    return [_in_text(char) for char in _characters(word)]


def _is_long(word: str) -> bool:
    return sum(8 if "[U+" in letter else 1 for letter in _letters(word)) > _LONG_WORD


def _characters(text: str) -> list[str]:
    """The characters of `text`, each with its accent."""
    return _CHARACTER.findall(unicodedata.normalize("NFD", text).replace("=\u0338", "≠"))


def _in_text(char: str) -> str:
    if char in _TEXT:
        return _TEXT[char]
    if char[0].isascii() and char[0].isalpha() and len(char) == 2:
        return rf"\{_ACCENTS[char[1]][0]}{{{char[0]}}}"
    shown = _in_formula(char)
    return shown if shown == char or shown[:3] == "[U+" else rf"\ensuremath{{{shown.strip()}}}"


def _in_formula(char: str) -> str:
    """A character, with its accent, for math mode."""
    if len(char) == 2:
        return rf"\{_ACCENTS[char[1]][1]}{{{_in_formula(char[0])}}}"
    if char in _MATH:
        return _MATH[char]
    if char.isascii() and char.isprintable():
        return char
    plain = unicodedata.normalize("NFKC", char)
    if plain == char:
        return f"[U+{ord(char):04X}]"
    shown = "".join(map(_in_formula, _characters(plain)))
    script = {"<super>": "^", "<sub>": "_"}.get(unicodedata.decomposition(char).split(" ")[0])
    return f"{{}}{script}{{{shown}}}" if script else shown


def upright(text: str) -> str:
    """Plain text as LaTeX for math mode."""
    return rf"\mathrm{{{''.join(map(_in_formula, _characters(text)))}}}"


def bracketed_name(name: str) -> str:
    """A name as it is typed. The brackets keep one such as "a+b" from reading as a sum."""
    return rf"\langle{upright(name)}\rangle"


def name_latex(name: str) -> str:
    r"""The name of a symbol as LaTeX for math mode.

    >>> print(*map(name_latex, ["lamda", "b_12", "mu2", "rate", "a%b"]))
    \lambda b_{12} \mu_{2} \mathit{rate} \langle\mathrm{a\%b}\rangle
    """
    match = _SUBSCRIPTED.fullmatch(name)
    if not match or (name[0] == "\\" and match[1][1:] not in _GREEK_NAMES):
        return bracketed_name(name)
    stem, subscript = _word(match[1].lstrip("\\")), match[2] or match[3] or match[4]
    if subscript is None:
        return stem
    return f"{stem}_{{{','.join(map(_word, re.split('[_,]', subscript)))}}}"


def _word(word: str) -> str:
    if word in _GREEK_NAMES:
        return "\\" + _GREEK_NAMES[word]
    accented = re.fullmatch("([A-Za-z]+?)(bar|hat|tilde)", word)
    if accented and (len(accented[1]) == 1 or accented[1] in _GREEK_NAMES):
        return rf"\{accented[2]}{{{_word(accented[1])}}}"
    shown = "".join(map(_in_formula, _characters(word)))
    simple = word.isdecimal() or (len(word) <= 1 and (word.isascii() or word in _GREEK))
    return shown.strip() if simple else rf"\mathit{{{shown}}}"
