"""Build and test the project on any system: `python -m tasks book`. `make` calls the same code."""
