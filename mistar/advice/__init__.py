"""Answers to a planner's questions about a plan: what changed, why so late, and by when."""
