"""Plays note tables: a plan says which notes are alike, a cache keeps them, a player adds them."""
