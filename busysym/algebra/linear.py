"""Exact linear algebra on ring elements. A matrix is a list of rows."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq, fmpq_mat

from busysym.algebra.quotient import Quotient
from busysym.algebra.ring import Element

Rows = Sequence[Sequence[Element]]


def dot(a: Sequence[Element], b: Sequence[Element]) -> Element:
    return sum((x * y for x, y in zip(a, b, strict=True) if x and y), fmpq(0))


def apply(matrix: Rows, vector: Sequence[Element]) -> list[Element]:
    """The matrix times a column."""
    return [dot(row, vector) for row in matrix]


def inverse(matrix: Rows) -> list[list[Element]]:
    """The inverse. Raises `ZeroDivisionError` if there is none."""
    if _is_rational(matrix):
        return fmpq_mat([list(row) for row in matrix]).inv().tolist()
    size = len(matrix)
    rows = [[*row, *(fmpq(int(i == j)) for j in range(size))] for i, row in enumerate(matrix)]
    for i in range(size):
        pivot = next((j for j in range(i, size) if rows[j][i]), None)
        if pivot is None:
            raise ZeroDivisionError("the matrix is singular")
        rows[i], rows[pivot] = rows[pivot], rows[i]
        scale = fmpq(1) / rows[i][i]
        rows[i] = [_lowest(x * scale) for x in rows[i]]
        for j, row in enumerate(rows):
            if j != i and row[i]:
                pairs = zip(row, rows[i], strict=True)
                rows[j] = [_lowest(x - row[i] * y) if y else x for x, y in pairs]
    return [row[size:] for row in rows]


def characteristic(matrix: Rows) -> list[Element]:
    """The coefficients of det(x*I - matrix), the constant first (Faddeev and LeVerrier)."""
    if _is_rational(matrix):
        return fmpq_mat([list(row) for row in matrix]).charpoly().coeffs()
    size = len(matrix)
    coefficients = [fmpq(1)]
    columns = [[fmpq(0)] * size for _ in range(size)]
    for k in range(1, size + 1):
        for i in range(size):
            columns[i][i] += coefficients[-1]
        columns = [apply(matrix, column) for column in columns]
        coefficients.append(-sum(columns[i][i] for i in range(size)) / k)
    return coefficients[::-1]


def _lowest(value: Element) -> Element:
    return value.cancelled() if isinstance(value, Quotient) else value


def _is_rational(matrix: Rows) -> bool:
    return not any(isinstance(x, Quotient) for row in matrix for x in row)
