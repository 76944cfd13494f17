"""The priors on the two variances of the state-space model, in the papers of 2002 and 2006."""

from scipy import optimize, stats

from ..core.priors import InverseGamma

MEYER_AND_MILLAR = {
    "process_variance": InverseGamma(shape=3.785518, scale=0.010223),
    "observation_variance": InverseGamma(shape=1.708603, scale=0.008613854),
}
"""Their standard deviations have the 10% and 90% points that the 2002 and 2006 papers print."""


def inverse_gamma_between(low: float, high: float) -> InverseGamma:
    """The inverse gamma distribution that has these 10% and 90% points."""

    def excess_ratio(shape: float) -> float:
        tenth, ninetieth = stats.invgamma.ppf([0.1, 0.9], shape)
        return float(ninetieth / tenth - high / low)

    shape = optimize.brentq(excess_ratio, 0.5, 1000)
    return InverseGamma(shape=shape, scale=low / stats.invgamma.ppf(0.1, shape))


def variances_as_printed() -> dict[str, InverseGamma]:
    """The priors if those printed points are taken to be of the variances, as both papers say."""
    return {
        "process_variance": inverse_gamma_between(0.04, 0.08),
        "observation_variance": inverse_gamma_between(0.05, 0.15),
    }
