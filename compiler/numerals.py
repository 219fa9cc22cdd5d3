"""Reads numbers exactly, and keeps exact arithmetic from growing without bound."""

import math
import re
from fractions import Fraction

from itmoc.support.limits import Limits, enforce

NUMBER = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*)(?:[.,]([0-9]*))?(?:[eE]([+-]?[0-9]+))?(?<!,)")
_MOST_DIGITS = 100
"""However far the limit is raised, so that any number still fits a float."""


def parse_number(text: str, limits: Limits) -> int | Fraction | None:
    """The value of a decimal number, written with a point or a comma; None if it is not one."""
    match = NUMBER.fullmatch(text)
    if not match:
        return None
    sign, whole, decimals, exponent = match.groups("")
    power = int(exponent or 0) if len(exponent) < 19 else 10**18
    digits = max(len(whole) + len(decimals), abs(power))
    limits = limits._replace(digits=min(limits.digits, _MOST_DIGITS))
    enforce(limits, "digits", digits, "this number has {} digits")
    value: int = int(sign + whole + decimals)
    power -= len(decimals)
    return value * int(10**power) if power >= 0 else Fraction(value, 10**-power)


def enforce_precision(limits: Limits, bits: int) -> None:
    """Bounds a number that is worked out from others, such as a common denominator."""
    limits = limits._replace(digits=min(limits.digits, _MOST_DIGITS // 2))
    enforce(limits, "digits", bits * math.log10(2), "exact timing here needs {} digits", times=5)
