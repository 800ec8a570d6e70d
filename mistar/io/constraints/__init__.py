"""Each kind of constraint in files: its table or column, and its keys in our JSON."""
