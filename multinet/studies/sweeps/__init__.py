"""The job `sweep`: many runs of one case, from a grid or a study file."""
