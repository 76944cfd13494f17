"""Help that knows nothing of fish: arguments, arrays, files, progress and JAX."""
