"""Outputs that show or store the Graph."""
