"""How the paper's tables are read: what each run is, and the labels of its estimates."""

import pandas as pd

from ...models.production import ProductionModel

CHANGES = {
    **dict.fromkeys("135", "the narrow importance function"),
    **dict.fromkeys("246", "the baseline"),
    **dict.fromkeys(["7", "9", "11"], "other catches, narrow function"),
    **dict.fromkeys(["8", "10", "12"], "other catches"),
    "13": "Haist's catches",
    **dict.fromkeys(["14", "15", "16"], "a smaller upper bound on K"),
    "17": "half the CV of r",
    "18": "smaller r and upper bound on K",
    **dict.fromkeys(["19", "20", "21"], "equal weights"),
    "22": "a start in 1969",
    "23": "Haist's choice of series",
    "24": "no short series",
    "25": "no recreational series",
    "26": "no Virginia survey",
    "27": "series split in 1993",
    "28": "fishery series cut at 1992",
    "29": "surveys only",
    "30": "one reviewer's best series",
    "31": "that reviewer's two best groups",
    "32": "Early Rec alone, or the rest",
}
"""What the runs of each table are."""
OUTCOMES = {
    "E(Nfin/K)": "depletion",
    "E(Nfin/Nmsy)": "B/Bmsy",
    "P(Nfin<0.2K)": "P(B<0.2K)",
    "P(Nfin>N1998)": "P(B>now)",
}


def quantities(model: ProductionModel, yield_of_1997: bool = True) -> dict[str, str]:
    """The paper's labels. The two forms take the replacement yield at different times."""
    of_1997 = yield_of_1997 and not model.dynamics.continuous
    return {
        "K": "K",
        "r": "r",
        "C0": "early_catch",
        "N1998": "abundance",
        "N1998/K": "depletion",
        "MSC": "MSY",
        "RY1998": "replacement_yield" if of_1997 else "next_replacement_yield",
    }


def printed_moments(
    published: pd.DataFrame,
    table: str,
    run: str,
    model: ProductionModel,
    yield_of_1997: bool = True,
) -> dict[str, tuple[str, str]]:
    """A run's printed mean and CV of each quantity, under the model's names."""
    rows = published.query("table == @table and run == @run")
    cells = rows.set_index(["quantity", "statistic"])["published"]
    return {
        ours: (cells[label, "mean"], cells[label, "cv"])
        for label, ours in quantities(model, yield_of_1997).items()
    }
