"""Each kind of constraint in CP-SAT. `cpsat` supports those that have a file here."""
