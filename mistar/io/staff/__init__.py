"""The tables and columns of workers and tools."""
