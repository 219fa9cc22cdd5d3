"""The language server, which offers the features of `editor/` over the Language Server Protocol."""
