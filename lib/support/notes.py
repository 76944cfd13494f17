"""Problems and notes as data, so that no code has to read the text of a message."""

from collections.abc import Iterable
from enum import Enum
from typing import Any, Self


class Note(str):
    """Something that a user should know: its `kind`, and the `facts` of this case.

    A kind is a member of an `Enum`, whose value is a sentence with a place for each fact. A note
    is also the text that these make, so it can be printed or joined like any other text. Where
    a library takes only plain text, give it `str(note)`.

    >>> Problem = Enum("Problem", {"FEW_DRAWS": "only {count} effective draws"})
    >>> note = Note(Problem.FEW_DRAWS, count=300)
    >>> note, note.kind is Problem.FEW_DRAWS, note.facts
    ('only 300 effective draws', True, {'count': 300})
    """

    kind: Enum
    facts: dict[str, Any]

    def __new__(cls, kind: Enum, /, **facts: Any) -> Self:
        note = super().__new__(cls, kind.value.format(**facts))
        note.kind, note.facts = kind, facts
        return note

    def __getnewargs_ex__(self) -> tuple[tuple[Enum], dict[str, Any]]:
        """How pickle makes the note again."""
        return (self.kind,), self.facts


def of_kind(notes: Iterable[str], *kinds: Enum) -> list[Note]:
    """Those of the notes that are of one of these kinds. Plain text has no kind."""
    return [note for note in notes if isinstance(note, Note) and note.kind in kinds]
