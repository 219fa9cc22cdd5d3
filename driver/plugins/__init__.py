"""Instruments and effects of a user's own."""

from itmoc.ir.declarations.base import Declaration

REGISTERED: list[type[Declaration]] = []
"""The plugin classes of this process, oldest first. Importing a plugin registers its classes."""
