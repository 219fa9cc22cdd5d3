"""What every front end is given, besides its input."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from itmoc.ir.sample import Sample
from itmoc.support.diagnostics import Diagnostic, Report
from itmoc.support.limits import Limits

SampleFinder: TypeAlias = Callable[[str, str | None], tuple[Sample, tuple[Diagnostic, ...]]]
"""Loads a sample, given its path as written and the score's folder, and gives any warnings too."""


class Session(NamedTuple):
    report: Report
    limits: Limits
    rate: int
    find_sample: SampleFinder
