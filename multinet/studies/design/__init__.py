"""The study `design`: what to build, and how large."""
