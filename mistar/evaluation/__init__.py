"""Benchmark sets, the experiment runner and its tables."""
