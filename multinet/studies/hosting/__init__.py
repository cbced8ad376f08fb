"""The study `hosting`."""
