"""Fits of the surplus production models, by importance sampling and by MCMC."""
