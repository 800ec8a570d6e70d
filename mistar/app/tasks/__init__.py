"""What the worker processes do. A task takes a `Line` first, and plain data after it."""
