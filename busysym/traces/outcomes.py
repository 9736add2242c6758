"""Which rows belong to the queue, and what became of the customer in each."""

from __future__ import annotations

from enum import IntEnum
from typing import Any

import numpy as np

from busysym.algebra.inputs import describe
from busysym.errors import InputError
from busysym.traces.cells import Columns, categories, label
from busysym.traces.columns import NO, YES, how_to_name, plain


class Outcome(IntEnum):
    """How a row ends."""

    SERVED = 0
    INTERRUPTED = 1
    INCOMPLETE = 2
    LOST = 3
    ABANDONED = 4
    UNSERVED = 5  # one of the last three; the times tell which


_CIW = {
    "service": Outcome.SERVED,
    "interrupted service": Outcome.INTERRUPTED,
    "incomplete": Outcome.INCOMPLETE,
    "baulk": Outcome.LOST,
    "rejection": Outcome.LOST,
    "renege": Outcome.ABANDONED,
}
_WORDS = _CIW | {
    word: outcome
    for outcome, words in {
        Outcome.SERVED: "served agent answered done finished complete completed ok success",
        Outcome.LOST: "lost rejected blocked dropped balk balked baulked",
        Outcome.ABANDONED: "abandoned abandon reneged hang hangup",
        Outcome.UNSERVED: "unserved unfinished cancelled canceled",
    }.items()
    for word in words.split()
}
_FLAGS = dict.fromkeys(YES, Outcome.SERVED) | dict.fromkeys(NO, Outcome.UNSERVED)


def choose_node(columns: Columns, node: Any) -> None:
    """Keep the rows of one node of a network."""
    if "node" not in columns.cells:
        if node is not None:
            raise InputError(f"node is {describe(node)}, but the trace has no node column")
        return
    nodes, known = categories(columns.cells["node"])
    wanted = known[0] if node is None else label(node)
    if wanted not in known or (node is None and len(known) > 1):
        raise InputError(
            f"node is {describe(node)}, and the trace has the nodes "
            f"{', '.join(sorted(known)[:20])}; choose one with node= (command line: --node), or, "
            "if one server works at all of them, give columns={'node': None}"
        )
    here = nodes == known.index(wanted)
    if not here.all():
        columns.notes.append(f"Records of other nodes left out: {np.sum(~here)}.")
        columns.keep(here)


def read_outcomes(columns: Columns) -> np.ndarray:
    """An `Outcome` for each row, from Ciw's record types, words, or flags such as "abandoned"."""
    outcomes = _from_words(columns)
    for role, outcome in (("lost", Outcome.LOST), ("abandoned", Outcome.ABANDONED)):
        for key in columns.several(role):
            codes, words = categories(columns.cells[key])
            heading = columns.headings[key]
            if unknown := [word for word in words if word not in ("", *YES, *NO)]:
                fault = f"{heading!r} holds {describe(unknown[0])}, which is neither yes nor no"
                if role in columns.names:
                    raise InputError(f"the column {fault}; give 1 for the {role}, and 0 otherwise")
                columns.notes.append(f"The column {fault}, and is not used.")
            elif (marked := np.isin(words, YES)[codes]).any():
                outcomes[marked] = outcome
                columns.notes.append(f"Rows marked {heading!r} count as {role}: {marked.sum()}.")
    return outcomes


def _from_words(columns: Columns) -> np.ndarray:
    role = next((x for x in ("record_type", "outcome") if x in columns.cells), None)
    if role is None:
        return np.full(len(columns), Outcome.SERVED)
    codes, words = categories(columns.cells[role])
    heading, is_named = columns.headings[role], role in columns.names
    meanings = _CIW if role == "record_type" else _WORDS
    # A status of 0 may well mean success, so only a heading such as "finished" makes it a flag.
    is_flag = plain(heading) not in ("status", "outcome") and set(words) <= {"", *_WORDS, *_FLAGS}
    if role == "outcome" and (is_named or is_flag):
        meanings = meanings | _FLAGS
    unknown = [word for word in words if word not in meanings]
    if unknown and (is_named or role == "record_type"):
        raise InputError(
            f"{columns.place((codes == words.index(unknown[0])).argmax())}: {role} is "
            f"{describe(unknown[0])}; use one of {', '.join(meanings)}, or ignore the column "
            f"with {how_to_name(role, 'None')}"
        )
    if unknown and 1 < len(words) <= len(_WORDS):
        listed = ", ".join(map(describe, unknown[:5]))
        columns.notes.append(f"Rows in which {heading!r} is {listed} count as served.")
    for code, word in enumerate(words):
        if meanings.get(word) in (Outcome.LOST, Outcome.ABANDONED):
            columns.notes.append(
                f"Records of type {word} left out, as nobody was served: {np.sum(codes == code)}. "
                f"They count as {meanings[word].name.lower()}."
            )
    return np.array([meanings.get(word, Outcome.SERVED) for word in words])[codes]


def settle(columns: Columns, outcomes: np.ndarray, stay: np.ndarray) -> None:
    """One who was not served was turned away at once, gave up later, or is still there."""
    unserved = outcomes == Outcome.UNSERVED
    outcomes[unserved] = Outcome.INCOMPLETE
    for outcome, rows, words in (
        (Outcome.LOST, unserved & (stay <= 0), "Rejections, who left at once and count as lost"),
        (Outcome.ABANDONED, unserved & (stay > 0), "Customers who left unserved, as abandoned"),
    ):
        outcomes[rows] = outcome
        if rows.any():
            columns.notes.append(f"{words}: {rows.sum()} ({columns.place.listed(rows)}).")
