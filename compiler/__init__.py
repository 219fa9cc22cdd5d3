"""Compiles a notation to a Score, and that to a Graph. Nothing here touches a user's file."""
