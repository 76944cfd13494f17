"""A model and a sampler put together: fits, projections and the assessment."""
