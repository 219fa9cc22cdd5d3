"""Spells declarations as a score does, for every output that people read."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

from itmoc.ir.bank import Bank
from itmoc.ir.curve import Curve
from itmoc.ir.declarations.base import Declaration, Param, name_of, values_of
from itmoc.ir.sample import Sample
from itmoc.ir.shape import Shape
from itmoc.ir.units import describe_pitch
from itmoc.support.wording import numeral

_MOST_POINTS = 8


Namer: TypeAlias = Callable[[Sample | Bank], str]


def _as_written(file: Sample | Bank) -> str:
    if isinstance(file, Bank):
        return file.written
    part = f"[{file.part.number}]" if file.part else ""
    return (file.written or f"<{len(file)} frames>") + part


def spell_value(spec: Param, value: Any, path: Namer = _as_written) -> str:
    if isinstance(value, Curve):
        return _spell_curve(value)
    if isinstance(value, Shape):
        return _spell_shape(spec, value)
    match spec.kind:
        case "numbers":
            return quoted(" ".join(spell_value(spec.item, each) for each in value))
        case "sample" | "soundfont" | "sfz":
            return path(value)
        case "channels":  # The whole file is named, and not one channel of it.
            return path(Sample(value[0].data, value[0].rate, value[0].path, value[0].written))
        case "part":
            return f"({' '.join(spell_keys(value))})"
        case "parts":
            return "".join(f"({_spell_part(spec, part)})" for part in value)
        case "pitch":
            return describe_pitch(value)
        case "range":
            return f"{value[0]},{value[1]}"
        case "meter":
            return f"{value[0]}/{value[1]}"
        case "text":
            return quoted(value)
        case "number" if spec.needs_unit:
            return numeral(value) + spec.unit
        case "number":
            return (spec.factor and _in_decibels(value)) or numeral(value)
    return str(value)


def _spell_part(spec: Param, part: Declaration) -> str:
    """Spells a nested declaration, with its name if the key does not imply that."""
    return " ".join(spell_keys(part)) if type(part) is spec.holds else spell(part)


def _spell_shape(spec: Param, shape: Shape) -> str:
    words = []
    for position, (value, seconds, approach) in enumerate(shape.steps):
        word = numeral(value) if approach == "linear" else spell_value(spec.item, value)
        if approach == "exponential" and spec.factor and not word.endswith("dB"):
            word = f"{20 * math.log10(value):.15g}dB"
        if seconds != shape.usual_seconds(position) or len(shape.steps) == 1:
            word += f":{numeral(seconds)}"
        words.append("| " * (position == shape.repeat) + ">" * (approach != "jump") + word)
    return quoted(" ".join(words))


def _in_decibels(factor: float) -> str | None:
    """Spells a factor in decibels, if it is a round number only there."""
    if factor <= 0 or factor == round(factor, 6):
        return None
    decibels = round(20 * math.log10(factor), 2)
    return f"{numeral(decibels)}dB" if 10 ** (decibels / 20) == factor else None


def _spell_curve(curve: Curve) -> str:
    """Spells a curve as `value@frame` for each point, without the middle of a long one."""
    count = len(curve.frames)
    shown = range(count) if count <= _MOST_POINTS else [*range(_MOST_POINTS - 2), count - 1]
    points = [f"{curve.values[i]:g}@{numeral(curve.frames[i])}" for i in shown]
    if count > _MOST_POINTS:
        points.insert(-1, f"and {count - len(points):,} more to")
    return f"[{' '.join(points)}]"


def quoted(text: str) -> str:
    """Puts a text in the first kind of quotes that it does not hold."""
    for marks, opening, closing in (('"“”„', '"', '"'), ("'‘’", "'", "'")):
        if not any(mark in text for mark in marks):
            return opening + text + closing
    return f"«{text}»"


def spell_keys(declaration: Declaration, path: Namer = _as_written) -> list[str]:
    """Spells `key=value` for each key that is not at its default."""
    return [
        f"{spec.name}={spell_value(spec, value, path)}"
        for spec, value in values_of(declaration, defaults=False)
    ]


def spell(declaration: Declaration, path: Namer = _as_written) -> str:
    return " ".join([name_of(declaration), *spell_keys(declaration, path)])
