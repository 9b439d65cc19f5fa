"""Schedules: when to decide, for how long, and how to trade."""
