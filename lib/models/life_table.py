"""The intrinsic rate of increase from a life table, by the Euler-Lotka equation."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from ..core import given
from ..core.arrays import namespace
from ..core.priors import LogNormal
from ..core.types import AnyArray, Array, InputError, Seed


def von_bertalanffy(age: AnyArray, longest: float, rate: float, age_at_zero: float) -> AnyArray:
    """Length at age: L∞ (1 − exp(−K (age − t0)))."""
    return longest * (1 - namespace(age, rate).exp(-rate * (age - age_at_zero)))


@dataclass(frozen=True, kw_only=True)
class LifeTable:
    """The life of a female, in whole years.

    Parameters
    ----------
    growth
        Von Bertalanffy's L∞, K and t0.
    mortality
        Natural mortality at age 0 and at `lifespan`. In between it is a power of length, and so
        of weight. One number stands for all ages.
    maturity_age, maturity_spread
        The age at which half are mature, and the scale in years of the logistic curve around it.
    pups
        Pups of both sexes for each mature female and year; half are female.
    gestation
        Years from maturity to the first birth.
    """

    growth: tuple[float, float, float]
    lifespan: int
    mortality: tuple[float, float]
    maturity_age: float
    pups: float
    maturity_spread: float = 0.5
    gestation: float = 1.0

    def __post_init__(self) -> None:
        growth = tuple(given.numbers("growth", self.growth, 3).tolist())
        mortality = tuple(given.one_or_each("mortality", self.mortality, 2).tolist())
        lifespan = given.whole_number("lifespan", self.lifespan, 1)
        given.keep(self, growth=growth, mortality=mortality, lifespan=lifespan)
        given.number("maturity_age", self.maturity_age, 0)
        given.number("gestation", self.gestation, 0)
        sizes = [growth[0], growth[1], -growth[2], *mortality]
        sizes += [given.number(name, getattr(self, name)) for name in ("pups", "maturity_spread")]
        if not all(0 < size < np.inf for size in sizes) or lifespan < self.maturity_age:
            raise InputError(
                "a life table needs positive L∞, K, mortalities, pups and maturity_spread, "
                "a negative t0, and a lifespan that reaches maturity"
            )

    @property
    def ages(self) -> Array:
        """0 to the lifespan."""
        return np.arange(self.lifespan + 1.0)

    @property
    def mortality_at_age(self) -> Array:
        """Natural mortality, a year."""
        log_length = np.log(von_bertalanffy(self.ages, *self.growth))
        return np.asarray(
            np.exp(np.interp(log_length, log_length[[0, -1]], np.log(self.mortality)))
        )

    def rate_of_increase(self, mortality_factor: float = 1, fecundity_factor: float = 1) -> float:
        """The r at which Σ survivorship × daughters × exp(-r age) is one."""
        given.positive("fecundity_factor", fecundity_factor)
        mortality = given.number("mortality_factor", mortality_factor, 0) * self.mortality_at_age
        survivorship = np.exp(mortality - mortality.cumsum())
        mothers = special.expit(
            (self.ages - self.gestation - self.maturity_age) / self.maturity_spread
        )
        daughters = (survivorship * mothers * fecundity_factor * self.pups / 2)[1:]
        return float(optimize.brentq(lambda r: daughters @ np.exp(-r * self.ages[1:]) - 1, -3, 10))

    def prior(
        self, mortality_sd: float = 0.2, fecundity_sd: float = 0.2, seed: Seed = 0
    ) -> LogNormal:
        """A prior for r, given these log standard deviations of mortality and of fecundity.

        It has the mean and variance of r among those of 2,000 tables that let the stock grow.
        """
        sds = [
            given.number("mortality_sd", mortality_sd, 0),
            given.number("fecundity_sd", fecundity_sd, 0),
        ]
        if not any(sds):
            raise InputError("mortality_sd and fecundity_sd cannot both be zero")
        factors = given.generator(seed).lognormal(0, sds, (2000, 2))
        rates = np.array([self.rate_of_increase(*pair) for pair in factors])
        growing = rates[rates > 0]
        if len(growing) < len(rates) / 2:
            raise InputError("most of these life tables describe a stock that dies out unfished")
        spread = np.sqrt(np.log1p(growing.var() / growing.mean() ** 2))
        return LogNormal(mean=float(growing.mean()), log_sd=float(spread))
