"""Declarations spelled as a score spells them, for every output that people read."""

from collections.abc import Callable
from typing import Any

from itmoc.ir.declarations.base import Declaration, Param, name_of, values_of
from itmoc.ir.sample import Sample
from itmoc.ir.units import describe_pitch
from itmoc.support.wording import numeral


def _as_written(sample: Sample) -> str:
    return sample.written or f"<{len(sample)} frames>"


def spell_value(spec: Param, value: Any, path: Callable[[Sample], str] = _as_written) -> str:
    match spec.kind:
        case "sample":
            return path(value)
        case "pitch":
            return describe_pitch(value)
        case "range":
            return f"{value[0]},{value[1]}"
        case "number":
            return numeral(value)
    return str(value)


def spell_keys(declaration: Declaration, path: Callable[[Sample], str] = _as_written) -> list[str]:
    """`key=value` for each key that is not at its default."""
    return [
        f"{spec.name}={spell_value(spec, value, path)}"
        for spec, value in values_of(declaration, defaults=False)
    ]


def spell(declaration: Declaration) -> str:
    return " ".join([name_of(declaration), *spell_keys(declaration)])
