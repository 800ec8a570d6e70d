"""Gantt charts, curves and the HTML report."""
