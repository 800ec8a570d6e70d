"""`mistar serve`: the planner's page. It holds no planning logic."""
