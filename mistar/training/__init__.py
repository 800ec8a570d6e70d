"""Lightning modules, data, callbacks and metrics."""
