"""A document's declarations as tables, with what each inferred setting changes."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ...support.types import InputError
from ..context import DATA, Context
from ..documents import cached, reproduce, require_documents, study_of
from ..evidence import stored_evidence
from .agreement import Key, counted, keys_of, verdicts_of
from .assembly import Study, without
from .declarations import IMPOSSIBLE, NOT_PRINTED, Conclusion, Departure, among

_NOT_UNDONE = {
    NOT_PRINTED: "not tested, as no other value is printed",
    IMPOSSIBLE: "not tested, as what is printed cannot be run",
}
STORED_COLUMNS = ["changed_runs", "changes_a_conclusion", "agreeing_without"]


def departures(
    document: str,
    *,
    seed: int = 0,
    jobs: int = -1,
    progress: bool = False,
    data: Path = DATA,
    stored: bool = False,
) -> pd.DataFrame:
    """A row for each setting of a document that we inferred, and each input that we corrected.

    The columns say what is `printed`, what we `used`, the `evidence`, and whether it
    `may_be_our_copy`. The rest come from recomputing the document with that one alone undone:
    how many `counted` cells it touches, the share of them `agreeing` with it and
    `agreeing_without` it, the `changed_runs` in which a conclusion changes, and in words whether
    it `changes_a_conclusion`. The options are those of `reproduce`, and so is the cache.

    Those reruns take many minutes. With `stored`, their results come from `stored_evidence`, which
    was made from the project's own data with seed 0.
    """
    require_documents(document)
    study, context = study_of(document), Context(seed, jobs, progress, Path(data))

    def table() -> pd.DataFrame:
        found = reproduce(document, seed=seed, jobs=jobs, progress=progress, data=data)
        ledger = found.ledger.set_axis(pd.Index(keys_of(found.ledger), tupleize_cols=False))
        rows = {}
        for each in study.departures:
            if not callable(each.undo):
                effect: dict[str, object] = {
                    "changed_runs": [],
                    "changes_a_conclusion": _NOT_UNDONE[each.undo],
                }
            elif stored:
                effect = _stored_effect(document, each)
            else:
                effect = _effect(study, each, ledger, found["bases"], context)
            rows[each.name] = _as_declared(each, ledger) | effect
        return pd.DataFrame.from_dict(rows, orient="index")

    return table() if stored else cached("departures", document, context, table)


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


def _as_declared(departure: Departure, ledger: pd.DataFrame) -> dict[str, object]:
    rows = counted(ledger)
    touched = [among(departure.touches, key, basis) for key, basis in rows["basis"].items()]
    return {
        "printed": departure.printed,
        "used": departure.used,
        "evidence": departure.evidence,
        "may_be_our_copy": departure.may_be_our_copy,
        "counted": sum(touched),
        "agreeing": (rows.loc[touched, "verdict"] == "agrees").mean(),
    }


def _stored_effect(document: str, departure: Departure) -> dict[str, object]:
    effects = stored_evidence("effects").fillna({"changed_runs": ""})
    if (document, departure.name) not in effects.index:
        raise InputError(f"the effect of {departure.name} is not stored; run `make evidence`")
    row = effects.loc[(document, departure.name), STORED_COLUMNS]
    runs = [tuple(run.split(": ", 1)) for run in row["changed_runs"].split("|") if run]
    return {**row, "changed_runs": runs}


def _effect(
    study: Study,
    departure: Departure,
    ledger: pd.DataFrame,
    bases: Mapping[Key, str],
    context: Context,
) -> dict[str, object]:
    """What happens to the ledger, indexed by its keys, when one departure is undone."""
    cells = without(study, [departure], bases, context)
    if not cells:
        answer = "not tested, as only stand-in fits use it"
        return {"changed_runs": [], "changes_a_conclusion": answer}

    rows = ledger[ledger.index.isin(cells)]
    rows = rows.assign(undone=[cells[key].value for key in rows.index])
    tested = counted(rows)
    turned = {each.name: _turned(each, rows, bases) for each in study.conclusions}
    changed = list(dict.fromkeys(run for runs in turned.values() for run in runs))
    answer = "no"
    if changed:
        names = " or ".join(f"“{name}”" for name, runs in turned.items() if runs)
        concluding = [each.cells for each in study.conclusions]
        runs = {key.column for key in cells if among(concluding, key, bases[key])}
        answer = f"yes: the answer to {names} changes in {len(changed)} of {len(runs)} runs"
    unsure = {key.column for key, cell in cells.items() if not cell.converged}
    if unsure:
        answer += f"; with the printed setting, {len(unsure)} of the fits did not converge"
    return {
        "changed_runs": changed,
        "changes_a_conclusion": answer,
        "agreeing_without": (verdicts_of(tested, tested["undone"]) == "agrees").mean(),
    }


def _turned(
    conclusion: Conclusion, rows: pd.DataFrame, bases: Mapping[Key, str]
) -> list[tuple[str, str]]:
    """The runs in which a cell crosses the threshold, or in which the stock is wiped out."""
    ours, undone = (rows[name] > conclusion.threshold for name in ("recomputed", "undone"))
    crossing = rows.index[(ours != undone) | rows["undone"].isna()]
    return [key.column for key in crossing if conclusion.cells.include(key, bases[key])]
