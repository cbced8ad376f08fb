"""The state that follows the outage of one element, in each step on its own."""
