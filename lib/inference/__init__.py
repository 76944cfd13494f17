"""A model and a sampler put together, which gives a fit."""
