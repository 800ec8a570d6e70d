"""The scheduling problem: instances, schedules, the checker, bounds and generators."""
