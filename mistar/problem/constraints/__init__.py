"""One module per kind of constraint. Each validates, rescales and restricts itself."""
