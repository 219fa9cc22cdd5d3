"""Sets text in columns."""


def width(text: str) -> int:
    """The cells that text takes in a terminal or an editor."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def aligned(rows: list[list[str]], sides: str) -> list[str]:
    """Indented lines with their cells in columns, each flush left (`<`) or right (`>`)."""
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
