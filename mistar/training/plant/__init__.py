"""`mistar learn`: training on the past order books of one plant, and checking the result."""
