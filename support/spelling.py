"""Spelling suggestions for misspelt names."""

from collections.abc import Iterable

_LOOKALIKES = str.maketrans("аеорсухкмтвн", "aeopcyxkmtbh")


def closest(word: str, names: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Finds the name that is most like `word`, ignoring case and look-alike Cyrillic letters."""
    from difflib import get_close_matches

    folded = {name.lower().translate(_LOOKALIKES): name for name in names if len(name) < 100}
    word = word[:100].lower().translate(_LOOKALIKES)
    matches = get_close_matches(word, list(folded)[:500], 1, cutoff)
    return folded[matches[0]] if matches else None
