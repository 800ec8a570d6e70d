"""Annealing in sweeps, whose cost per move does not grow with the shop."""
