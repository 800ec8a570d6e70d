"""Compiled timing, neighbourhoods, construction and searches."""
