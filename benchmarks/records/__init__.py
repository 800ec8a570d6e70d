"""Schedules that beat the best known values of public sets."""
