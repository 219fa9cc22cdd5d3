"""The transforms, each of which turns one Score into another, as an option asks."""
