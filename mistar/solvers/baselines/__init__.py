"""CP-SAT, descent and the genetic algorithm."""
