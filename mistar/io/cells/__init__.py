"""A file becomes tables of typed cells."""
