"""The notations."""
