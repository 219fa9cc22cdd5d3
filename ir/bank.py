"""A sound bank is a file of programs, each of which is read when a note asks for it."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:  # These imports wait, since few scores play a bank.
    from itmoc.ir.program import Program


class Slot(NamedTuple):
    """The numbers that select a preset. Programs count from 1."""

    bank: int
    program: int


class Bank(ABC):
    """A file of programs. Two are equal when their paths are."""

    def __init__(self, path: str, written: str) -> None:
        self.path = path
        self.written = written
        self.names: dict[Slot, str] = {}

    @abstractmethod
    def program(self, slot: Slot) -> "Program":
        """Reads the program in a slot. Later calls give the same object."""

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.path == other.path

    def __hash__(self) -> int:
        return hash(self.path)

    def __repr__(self) -> str:
        return f"<Bank {self.path}>"
