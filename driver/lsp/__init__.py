"""The language server: the compiler's own passes, run on the text in an editor."""
