"""What a referee would object to on a page: mathematics in text, Python, undefined letters."""

import re

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.display import Label, latex, text
from busysym.display.arrange import nodes
from busysym.display.blocks import Equations, Grid, Heading, Paragraph
from busysym.display.layout import laid_out
from busysym.display.prose import name_latex
from busysym.display.sentence import parts_of

# Kendall's notation, initials, and a few words that only look like mathematics.
_WORDS = re.compile(
    r"\S*/\S*/\S*|\b[MG]/$|^/\S+|\b(?:[A-Z]\. )+|[’']s\b|\b[aA] (?=\w|$)|\b[aA]$"
    r"|\bN-policy|-th\b|\b[a-z-]+\d?:\S+|busysym papers --check"
)
_MATHEMATICS = re.compile(
    r"[=^*_<>≤≥+−²³₀-₉α-ωΓ-Ω\[\]{}]|\b[A-Za-z]\b|\d/\d|\w\(|\b(?:lamda|mu|rho|sigma|phi|theta)\b"
)
_PYTHON = re.compile(
    r"\\(?:mathrm|operatorname|mathit|text)\{(\w*[a-z][A-Z]\w*|[A-Z]\w{2,}|\w*\\_.*?)\}"
)
_OPERATORS = {"Var", "Cov", "Res", "Ei", "Li"}


def _parts(block):
    if isinstance(block, Grid):
        return [part for row in block.rows for cell in row for part in parts_of(cell)]
    return parts_of(block.text) if isinstance(block, Heading) else getattr(block, "parts", ())


def mathematics_in_text(page):
    """Each piece of plain text that holds a sign or a letter."""
    texts = (x for block in laid_out(page, {}) for x in _parts(block) if isinstance(x, str))
    return [x for x in texts if _MATHEMATICS.search(_WORDS.sub(" ", x))]


def python(page):
    """The names of classes and arguments in the LaTeX, and roots and functions with no letter."""
    source = latex(page)
    unnamed = re.findall(r"\\operatorname\{root\}|\\mapsto", source)
    unnamed += re.findall(r"\bLambda\(", text(page))
    return sorted({*_PYTHON.findall(source), *unnamed} - _OPERATORS)


def _stem(name):
    """b for b_k, b1 and b_12, so that a family is defined at once."""
    return re.split(r"_(?=\{)", name_latex(name))[0] + "_" * ("_{" in name_latex(name))


def _letters(formula, bound=frozenset()):
    if isinstance(formula, list | tuple | sp.MatrixBase):
        return set().union(*(_letters(x, bound) for x in formula))
    if isinstance(formula, Label):
        own = set() if formula.inside else {_stem(formula.name)}
        return own | _letters(formula.inside, bound)
    if isinstance(formula, sp.Symbol):
        return set() if formula in bound else {_stem(formula.name)}
    if not isinstance(formula, sp.Basic):
        return set()
    if isinstance(formula, sp.Limit):
        bound |= {formula.args[1], formula.args[3]}
    elif not isinstance(formula, sp.Derivative):
        bound |= set(getattr(formula, "bound_symbols", ()))
    own = {_stem(formula.name)} if isinstance(formula, AppliedUndef) else set()
    return own | _letters(formula.args, bound)


def undefined_letters(page):
    """Letters in a display that no sentence up to its "where" mentions and no line defines."""
    blocks = laid_out(page, {})
    defined = [x.printed for x in getattr(page, "steps", ()) if (x.shown or x).defines]
    known, missing, waiting = set(), [], set()
    for block in blocks:
        if isinstance(block, Paragraph) and block.number:
            missing += sorted(waiting - known)
            known |= waiting
        known |= _letters(_parts(block))
        for row in block.rows if isinstance(block, Equations) else ():
            if block.is_aside or block.source in defined:
                known |= _letters(row.left)
            is_call = isinstance(row.left, AppliedUndef)
            variables = (
                frozenset(x for x in row.left.args if x.is_Symbol) if is_call else frozenset()
            )
            # The s of E[exp(-sU)] is the argument of a function too.
            labels = (x.inside for x in nodes((row.left, row.right)) if isinstance(x, Label))
            known |= {_stem(x.name) for x in nodes(list(labels)) if str(x) in ("s", "z")}
            waiting |= _letters((row.left, row.right), variables)
    # A hat on a known letter is explained once for all of them.
    left = [*missing, *sorted(waiting - known)]
    return [
        x for x in left if not (x.startswith(r"\hat{") and "a hat" in " ".join(repr(page).split()))
    ]


def objections(page):
    found = {
        "mathematics in text": mathematics_in_text(page),
        "Python": python(page),
        "undefined letters": undefined_letters(page),
    }
    return {kind: faults for kind, faults in found.items() if faults}
