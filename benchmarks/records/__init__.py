"""Schedules that beat the best known values of FJSPLib's list of August 2026."""
