"""Loads and registers plugins, which add a user's own instrument types and effects."""

from itmoc.ir.declarations.base import Declaration

REGISTERED: list[type[Declaration]] = []
"""The plugin classes of this process, oldest first. Importing a plugin registers its classes."""
