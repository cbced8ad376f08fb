"""Sizes as decisions, and typical days that stand for a year."""
