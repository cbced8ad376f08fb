"""Made-up towns with three networks, for any seed, size and season."""
