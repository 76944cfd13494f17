"""Importance sampling and MCMC. They take a density, and know nothing of fish."""
