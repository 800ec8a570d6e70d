"""From tables of shifts and holidays to the open time of each machine."""
