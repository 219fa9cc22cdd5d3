"""Utilities that every stage shares: source text, diagnostics and limits."""
