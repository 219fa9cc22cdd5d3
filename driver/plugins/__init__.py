"""Instruments and effects of a user's own."""

from itmoc.ir.declarations.base import Declaration

REGISTERED: list[type[Declaration]] = []
"""Oldest first. Registering is a side effect of importing, so this belongs to the process."""
