"""What is done with a surplus production fit: checks, projections and advice."""
