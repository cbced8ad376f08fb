"""Scripts for the peers' own environment, which `requirements.txt` pins. None imports multinet."""
