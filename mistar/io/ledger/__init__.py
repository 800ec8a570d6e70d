"""What each table and column was taken for, the questions about it, and their answers."""
