"""Drawing and reducing scenarios, and the case of each."""
