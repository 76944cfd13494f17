"""The objective of the bycatch model, written out with one row for each tow.

The fits run `regression.objective`, which counts like tows once. A test holds the two together,
so to change the model you must change both.
"""

import numpy as np
import pandas as pd
from scipy.special import gammaln

from ...support.types import Array, InputError
from .design import LOG_R, BycatchModel


def objective(model: BycatchModel, tows: pd.DataFrame, parameters: pd.Series) -> float:
    """The paper's equation 3: the penalties (7 to 12), less the log probability of the catches.

    Give it a fit's `parameters`. It is then that fit's `objective` plus the constant Σ log c!,
    which the fits drop. This form leaves out the random effect, and refuses it.

    >>> model = BycatchModel(year="none", strata=())
    >>> tows = pd.DataFrame({"year": 1980, "source": "observer", "hours": 2, "catch": [0, 0, 3]})
    >>> parameters = pd.Series({"mean": -1, "dataset[observer]": 0.5, "log r": 0})
    >>> round(objective(model, tows, parameters), 2)
    6.31
    """
    if model.random_effect:
        raise InputError("the plain objective has no random effect; set random_effect=False")
    U = log_rate(model, tows, parameters, first_year=int(tows["year"].min()))
    theta = tows["hours"].to_numpy() * np.exp(U)
    log_p = log_probability(tows["catch"].to_numpy(), theta, np.exp(parameters[LOG_R]))

    penalty = model.penalty("mean") * (parameters["mean"] - 1) ** 2
    for factor in model.factors:  # the trends have no penalty
        effects = parameters[parameters.index.str.startswith(f"{factor}[")]
        penalty += model.penalty(factor) * (effects**2).sum()
    return float(penalty - log_p.sum())


def log_rate(
    model: BycatchModel, tows: pd.DataFrame, parameters: pd.Series, first_year: int
) -> Array:
    """The paper's equations 1 and 2: each tow's U = μ + year + trimester + area + depth + dataset.

    A trend counts from the `first_year` of all the tows that were fitted, which has i = 1.
    """
    tows = model.with_dataset(tows).astype({"year": int})
    U = np.full(len(tows), parameters["mean"])
    if model.year == "trend":
        year = tows["year"].to_numpy()
        i = year - first_year + 1
        p1, p2 = parameters["trend before"], parameters["trend after"]
        U = U + np.where(year < model.break_year, p1 * i, p2 * i)
    for factor in model.factors:
        U = U + parameters[[f"{factor}[{level}]" for level in tows[factor]]].to_numpy()
    return U


def log_probability(c: Array, theta: Array, r: float) -> Array:
    """The paper's equation 4: the log of the negative binomial probability of a catch c of mean θ.

    P(c) = Γ(c + r) / (Γ(r) c!) × (r / (r + θ))^r × (θ / (r + θ))^c, where c! = Γ(c + 1).
    """
    gammas = gammaln(c + r) - gammaln(r) - gammaln(c + 1)  # gammaln is the log of Γ
    return np.asarray(gammas + r * np.log(r / (r + theta)) + c * np.log(theta / (r + theta)))
