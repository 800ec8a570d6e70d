"""Schedules that are timed forwards only. That serves any objective and any constraint."""
