"""Smith's table to order 4 as a LaTeX document: python export_latex.py > table.tex"""

from busysym import latex
from busysym.papers import smith

print(latex(smith.moment_table(4), standalone=True))
