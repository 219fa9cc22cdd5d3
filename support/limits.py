"""Bounds on the work that one input may ask for. Each is checked before that work starts."""

from fractions import Fraction
from typing import NamedTuple

from itmoc.support.diagnostics import failure
from itmoc.support.hints import advise, limit


class Limits(NamedTuple):
    """The most work that one input may ask for. The defaults are far above real use."""

    notes: int = 5_000_000
    seconds: int = 6 * 3600
    depth: int = 1000
    voice_seconds: int = 1_000_000
    polyphony: int = 100_000
    effects: int = 10_000
    effect_seconds: int = 600
    echo_repeats: int = 1000
    digits: int = 40
    text_bytes: int = 64 << 20
    sample_bytes: int = 1 << 30
    diagnostics: int = 100
    bank_bytes: int = 1 << 32
    regions: int = 200_000


def enforce(
    limits: Limits, name: str, amount: float | Fraction, what: str, times: float = 1
) -> None:
    """Fails if `amount` exceeds the limit `name` multiplied by `times`.

    `what` is the start of the error's message, with a `{}` for the amount.
    """
    highest = getattr(limits, name) * times
    if amount > highest:
        shown = f"{-int(-amount // 1):,}" if amount < 10**18 else "over 10^18"
        message = f"{what.format(shown)}; the limit is {highest:,.15g}"
        hint = advise("if that is meant, raise it with {}", limit(name))
        raise failure("limit-exceeded", message, hint)
