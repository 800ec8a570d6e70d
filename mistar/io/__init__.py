"""Readers and writers for instances and schedules."""
