"""Speed and memory beside other programs: `python -m validation.performance --help`."""
