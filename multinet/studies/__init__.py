"""Whole jobs: simulate, schedule, sweep, verify and convert."""
