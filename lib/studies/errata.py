"""A document's declarations as tables, with what each inferred setting changes."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from .assembly import Study, without
from .common import DATA, NOT_CONVERGED, Context
from .declarations import IMPOSSIBLE, NOT_PRINTED, Conclusion, Departure, among
from .documents import reproduce, require_documents, stored, study_of
from .ledger import REPRODUCED, Key, keys_of, verdicts_of

_NOT_UNDONE = {
    NOT_PRINTED: "not tested, as no other value is printed",
    IMPOSSIBLE: "not tested, as what is printed cannot be run",
}


def departures(
    document: str, *, seed: int = 0, jobs: int = -1, progress: bool = False, data: Path = DATA
) -> pd.DataFrame:
    """A row for each setting of a document that we inferred, and each input that we corrected.

    The columns say what is `printed`, what we `used`, the `evidence`, and whether it
    `may_be_our_copy`. The rest come from recomputing the document with that one alone undone:
    how many `counted` cells it touches, the share of them `agreeing` with it and
    `agreeing_without` it, the `changed_runs` in which a conclusion changes, and in words whether
    it `changes_a_conclusion`. The options are those of `reproduce`, and so is the cache.
    """
    require_documents(document)
    study, context = study_of(document), Context(seed, jobs, progress, Path(data))

    def table() -> pd.DataFrame:
        found = reproduce(document, seed=seed, jobs=jobs, progress=progress, data=data)
        context.kept.update(found["kept"])
        ledger = found.ledger.set_axis(pd.Index(keys_of(found.ledger), tupleize_cols=False))
        rows = {
            each.name: {
                "printed": each.printed,
                "used": each.used,
                "evidence": each.evidence,
                "may_be_our_copy": each.may_be_our_copy,
                **_effect(study, each, ledger, found["bases"], context),
            }
            for each in study.departures
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    return stored("departures", document, context, table)


def slips(document: str) -> pd.DataFrame:
    """The faults in a document that change no run of ours, by their place in it.

    >>> slips("blacknose-bycatch").loc["The discussion", "what"]
    "r is given as 0.001, but Table 4's log r of −4.782 makes it 0.008"
    """
    require_documents(document)
    columns = ["what", "changes_a_conclusion", "may_be_our_copy"]
    rows = {
        slip.place: [getattr(slip, name) for name in columns] for slip in study_of(document).slips
    }
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def _effect(
    study: Study,
    departure: Departure,
    ledger: pd.DataFrame,
    bases: Mapping[Key, str],
    context: Context,
) -> dict[str, object]:
    """What happens to the ledger, indexed by its keys, when one departure is undone."""
    touched = [key for key, basis in bases.items() if among(departure.touches, key, basis)]
    rows = ledger[ledger.index.isin(touched)]
    is_counted = rows["basis"].isin(REPRODUCED)
    found: dict[str, object] = {
        "counted": int(is_counted.sum()),
        "agreeing": (rows.loc[is_counted, "verdict"] == "agrees").mean(),
        "changed_runs": [],
    }
    if not callable(departure.undo):
        return found | {"changes_a_conclusion": _NOT_UNDONE[departure.undo]}
    cells = without(study, [departure], bases, context)
    if not cells:
        return found | {"changes_a_conclusion": "not tested, as only stand-in fits use it"}

    rows = rows[rows.index.isin(cells)]
    rows = rows.assign(undone=[cells[key].value for key in rows.index])
    tested = rows[rows["basis"].isin(REPRODUCED)]
    turned = {each.name: _turned(each, rows, bases) for each in study.conclusions}
    changed = list(dict.fromkeys(run for runs in turned.values() for run in runs))
    answer = "no"
    if changed:
        names = " or ".join(f"“{name}”" for name, runs in turned.items() if runs)
        concluding = [each.cells for each in study.conclusions]
        runs = {key.column for key in cells if among(concluding, key, bases[key])}
        answer = f"yes: the answer to {names} changes in {len(changed)} of {len(runs)} runs"
    unsure = {key.column for key, cell in cells.items() if NOT_CONVERGED in cell.note}
    if unsure:
        answer += f"; with the printed setting, {len(unsure)} of the fits did not converge"
    return found | {
        "agreeing_without": (verdicts_of(tested, tested["undone"]) == "agrees").mean(),
        "changed_runs": changed,
        "changes_a_conclusion": answer,
    }


def _turned(
    conclusion: Conclusion, rows: pd.DataFrame, bases: Mapping[Key, str]
) -> list[tuple[str, str]]:
    """The runs in which a cell crosses the threshold, or in which the stock is wiped out."""
    ours, undone = (rows[name] > conclusion.threshold for name in ("recomputed", "undone"))
    crossing = rows.index[(ours != undone) | rows["undone"].isna()]
    return [key.column for key in crossing if conclusion.cells.include(key, bases[key])]
