"""Users' own Python problems and methods."""
