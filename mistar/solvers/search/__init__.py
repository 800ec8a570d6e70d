"""The methods `auto` and `tabu`."""
