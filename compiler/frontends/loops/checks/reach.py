"""Finds what a score uses of the files that it includes."""

from itmoc.compiler.frontends.loops.checks.names import ScoreFile
from itmoc.compiler.frontends.loops.syntax import Pattern


def without_other_mains(
    patterns: list[tuple[ScoreFile, Pattern]],
) -> list[tuple[ScoreFile, Pattern]]:
    """Drops the `main` of each included file, unless that file calls it."""
    return [
        (file, pattern)
        for file, pattern in patterns
        if not (file.included and file.values.texts[pattern.name or 0] == "main")
        or "@main" in file.values.texts
    ]


def words_in_use(patterns: list[tuple[ScoreFile, Pattern]], piece: str) -> set[str]:
    """Collects the words in the score's own patterns, the `piece`, and all that those call."""
    words = {f"@{piece}"}
    for file, pattern in reversed(patterns):
        if not file.included or "@" + file.pattern_name(pattern.name or 0) in words:
            first = (pattern.resolution or pattern.extent.start) + 1
            words.update(file.values.texts[first : pattern.extent.stop])
    return words
