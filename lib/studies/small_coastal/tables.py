"""The inputs of the three species, and our corrections to them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..context import Context

DOCUMENT = "small-coastal"
PAPER, FINAL = "working paper", "final report"


@dataclass
class Inputs:
    """One species' tables, from one version of the assessment."""

    catch: pd.DataFrame
    indices: pd.DataFrame
    biology: pd.DataFrame
    life_history: pd.DataFrame

    @classmethod
    def read(cls, species: str, version: str, context: Context) -> "Inputs":
        """Read them afresh, so that a correction may change them."""
        tables = [context.read(DOCUMENT, name) for name in cls.__annotations__]
        own = [t[(t["species"] == species) & (t["version"] == version)].iloc[:, 2:] for t in tables]
        catch, indices, biology, life_history = own
        return cls(
            catch.set_index("year").astype(float),
            indices.set_index(["series", "year"]).sort_index(),
            biology.set_index("age"),
            life_history,
        )


def _copy(table: str, *place: object) -> Callable[[Inputs, Inputs], None]:
    """A correction that takes some cells from the final report."""

    def correct(paper: Inputs, final: Inputs) -> None:
        getattr(paper, table).loc[place] = getattr(final, table).loc[place].to_numpy()

    return correct


def _count_shrimp_once(paper: Inputs, _: Inputs) -> None:
    paper.catch["shrimp_bycatch"] -= paper.catch.drop(columns="shrimp_bycatch").sum(axis=1)


def _mend_maturity(paper: Inputs, _: Inputs) -> None:
    paper.biology.loc[2, "maturity"] = 0.01


_ALL = slice(None)
CORRECTIONS = {
    "sharpnose": {
        "maturity one age earlier": _copy("biology", _ALL, "maturity"),
        "Texas index 0.8, not 8.0, in 1977 and 1993": _copy(
            "indices", ("Texas", [1977, 1993]), "index"
        ),
    },
    "bonnethead": {
        "the shrimp column less the other fleets": _count_shrimp_once,
        "juvenile gillnet index 0.602, not 1, in 1996": _copy(
            "indices", ("PC-GN j", [1996]), "index"
        ),
    },
    "blacknose": {
        "maturity 0.01, not 0.10, at age 2": _mend_maturity,
        "its own growth and weight, not sharpnose's L∞": _copy("life_history", _ALL, _ALL),
    },
}


def ramp_to_1995(catch: pd.DataFrame) -> None:
    """Table BH-1's early catches are run S1's, which rise to the geometric means of 1996-2000.

    Those of bonnethead's base run rise to the catches of 1995.
    """
    scale = catch.loc[1995] / np.exp(np.log(catch.loc[1996:2000, ["longline", "nets"]]).mean())
    catch.loc[:1994, ["longline", "longline_discards"]] *= scale["longline"]
    catch.loc[:1994, "nets"] *= scale["nets"]
