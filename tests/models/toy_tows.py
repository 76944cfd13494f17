"""A small set of tows, for the tests of the bycatch model and of its fits."""

import numpy as np
import pandas as pd

from lib import BycatchModel

SIMPLE = BycatchModel(year="effects", excluder=False, strata=("area",))
OFF = dict.fromkeys(["mean", "year", "area", "dataset"], 0)
EFFORT = pd.DataFrame({"year": 1990, "area": ["east", "west"], "hours": [900.0, 300.0]})


def _tows():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(
        {
            "year": rng.integers(1988, 1992, 2000),
            "area": rng.choice(["east", "west"], 2000),
            "source": rng.choice(["observer", "research"], 2000),
            "hours": rng.uniform(0.5, 5, 2000),
        }
    )
    mean = rows["hours"] * np.where(rows["area"] == "east", 0.3, 0.8)
    return rows.assign(catch=rng.negative_binomial(0.7, 0.7 / (0.7 + mean)))


TOWS = _tows()
