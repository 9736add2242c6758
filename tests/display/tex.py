"""Runs pdflatex."""

import shutil
import subprocess

import pytest

needs_tex = pytest.mark.skipif(
    not shutil.which("pdflatex"),
    reason="pdflatex is not installed (Debian: texlive-latex-base, texlive-latex-recommended)",
)


def article(body):
    """A document with only what a fragment is said to need."""
    preamble = r"\documentclass{article}\usepackage{amsmath,amssymb}\begin{document}"
    return f"{preamble}\n{body}\n\\end{{document}}"


def compiled(source, folder, runs=1):
    """The log of a document that compiles with no error, lost character or overfull box."""
    (folder / "page.tex").write_text(source, encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"]
    for _ in range(runs):  # References take two.
        run = subprocess.run([*command, "page.tex"], cwd=folder, capture_output=True, timeout=300)
    log = (folder / "page.log").read_text(encoding="latin-1")
    assert run.returncode == 0, log[-2000:]
    faults = ("Overfull", "Missing character", "LaTeX Warning")
    assert [line for line in log.splitlines() if line.startswith(faults)] == []
    return log
