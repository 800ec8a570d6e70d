"""One module per method, behind one signature."""
