"""Aligns text in columns."""

from collections.abc import Callable


def width(text: str) -> int:
    """Counts the character cells that text fills in a terminal or an editor."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def aligned(rows: list[list[str]], sides: str) -> list[str]:
    """Formats rows as indented columns. `sides` has a `<` (left) or `>` (right) for each."""
    sizes = [
        max((width(row[i]) for row in rows if i < len(row)), default=0) for i in range(len(sides))
    ]
    lines = []
    for row in rows:
        cells = []
        for cell, size, side in zip(row, sizes, sides, strict=False):
            padding = " " * (size - width(cell))
            cells.append(padding + cell if side == ">" else cell + padding)
        lines.append(("    " + " ".join(cells)).rstrip(" "))
    return lines


def aligned_statements(rows: list[list[str]], is_rhythm: Callable[[str], bool]) -> list[str]:
    """Formats a pattern's statements in the five columns of a note. A row may have fewer cells.

    The fourth column holds both lengths, which are right-aligned, and rhythms, left-aligned.
    """
    rows, length = [list(row) for row in rows], 3
    plain = [row for row in rows if len(row) > length and not is_rhythm(row[length])]
    widest = max((width(row[length]) for row in plain), default=0)
    for row in plain:
        row[length] = " " * (widest - width(row[length])) + row[length]
    return aligned(rows, "><<<>")
