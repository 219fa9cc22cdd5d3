"""The language server: the features of `editor/`, put in the terms of the protocol."""
