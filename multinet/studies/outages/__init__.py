"""The study `outages`."""
