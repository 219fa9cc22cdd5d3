"""Reads numbers exactly, and keeps exact arithmetic from growing without bound."""

import math
import re
from collections.abc import Iterable
from fractions import Fraction

from itmoc.support.diagnostics import CompileError, failure
from itmoc.support.limits import Limits, enforce
from itmoc.support.wording import quote

NUMBER = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*)(?:[.,]([0-9]*))?(?:[eE]([+-]?[0-9]+))?(?<!,)")
QUOTIENT = re.compile(rf"{NUMBER.pattern}(?:/(?![+-]){NUMBER.pattern})?")
_MAX_DIGITS = 100
"""The ceiling on the `digits` limit, so that any number still fits a float."""


def parse_number(text: str, limits: Limits) -> int | Fraction | None:
    """Parses a decimal number, written with a point or a comma. Returns None for other text."""
    match = NUMBER.fullmatch(text)
    if not match:
        return None
    sign, whole, decimals, exponent = match.groups("")
    power = int(exponent or 0) if len(exponent) < 19 else 10**18
    digits = max(len(whole) + len(decimals), abs(power))
    limits = limits._replace(digits=min(limits.digits, _MAX_DIGITS))
    enforce(limits, "digits", digits, "this number has {} digits")
    value: int = int(sign + whole + decimals)
    power -= len(decimals)
    return value * int(10**power) if power >= 0 else Fraction(value, 10**-power)


def parse_quotient(text: str, limits: Limits) -> int | Fraction | None:
    """Parses a decimal number or a fraction such as `1/3`. Returns None for other text."""
    if text.isdigit() and text.isascii() and len(text) <= min(limits.digits, _MAX_DIGITS):
        return int(text)
    if "/" not in text:
        return parse_number(text, limits)
    if not QUOTIENT.fullmatch(text):
        return None
    top, bottom = (parse_number(half, limits) or 0 for half in text.split("/"))
    if not bottom:
        raise division_by_zero(text)
    return Fraction(top, bottom)


def division_by_zero(text: str) -> CompileError:
    return failure("malformed-value", f"{quote(text)} divides by zero", "a fraction is like `1/3`")


def enforce_precision(limits: Limits, bits: int) -> None:
    """Fails if a derived number of `bits` bits, such as a common denominator, is too long."""
    digits, most = bits * math.log10(2), min(limits.digits, _MAX_DIGITS // 2)
    if digits > most:
        limits = limits._replace(digits=most)
        enforce(limits, "digits", digits, "exact timing here needs {} digits", times=5)


def common_denominator(denominators: Iterable[int], limits: Limits) -> int:
    common = 1
    for denominator in denominators:
        if common % denominator:
            common = math.lcm(common, denominator)
            enforce_precision(limits, common.bit_length())
    return common
