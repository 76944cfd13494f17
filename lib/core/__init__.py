"""What every model starts from: priors, and the data of a stock."""
