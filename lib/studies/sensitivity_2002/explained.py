"""For `sharkbook explain`: the inputs of a cell, and a program that recomputes it."""

from ...core.priors import Prior
from ..common import Context
from ..ledger.agreement import Key
from ..ledger.programs import model_lines, seed_lines, spelled
from ..ledger.programs import program as whole
from .cells import RECONSTRUCTIONS, Column, baseline_of, importance_function, route
from .fits import POLICIES, RESAMPLE
from .models import DOCUMENT, Run, runs
from .tables import CHANGES, OUTCOMES, printed_moments, quantities


def inputs(key: Key, context: Context) -> list[str]:
    """What a cell is computed from, with the source of each."""
    declared = runs(context)
    way = route(key, declared, context)
    if way in ("quoted", "none"):
        return []
    found = [
        f"catches: data/{DOCUMENT}/appendices.csv, from the paper's Appendices 1 and 2; the "
        "baseline's are those with the printed multipliers undone",
        f"priors, and the settings of this table ({CHANGES[key.table]}): the paper's text",
    ]
    if way != "fit":
        table, run = key.column if way == "rebuild" else baseline_of(key.column)
        estimates = f"the printed means and CVs of Table {table}, {run}"
        method = "the posterior is not a fit, but a RECONSTRUCTION: draws from the priors, "
        method += "weighted to have the printed means and CVs"
        if way == "reweight":
            method += " of the baseline, and then weighted again by this run's prior"
        return [method, f"{estimates}: data/{DOCUMENT}/published.csv", *found]
    series = ", ".join(declared[key.column].model.stock.series)
    if context.has(DOCUMENT, "indices"):
        return [*found, f"indices {series}: data/{DOCUMENT}/indices.csv, as supplied"]
    return [
        *found,
        f"STAND-IN indices {series}: data/{DOCUMENT}/stand_in_indices.csv, later versions from "
        "the SEDAR 11 report",
    ]


def program(key: Key, context: Context) -> str | None:
    """A program that prints a cell's value."""
    declared = runs(context)
    way = route(key, declared, context)
    if way in ("quoted", "none"):
        return None
    run = declared[key.column]
    if way == "fit":
        lines = _fitting(key.column, run, context)
    elif way == "rebuild":
        lines = _rebuilding(key.column, run, context)
    else:
        source = baseline_of(key.column)
        lines = _rebuilding(source, declared[source], context)
        changed = ", ".join(
            f"{name}={spelled(prior)}"
            for name, prior in run.model.priors.items()
            if isinstance(prior, Prior) and prior != declared[source].model.priors[name]
        )
        lines.append(f"fit = reweight(fit, model.with_priors({changed}))")
    if key.statistic != "projection":
        quantity = quantities(run.model)[key.quantity]
        return whole([*lines, f"print(fit.moments.loc[{quantity!r}, {key.statistic!r}])"])
    horizon, policy, outcome = key.quantity.split("; ")
    years, share = int(horizon.split()[0]), POLICIES.index(policy) / 10
    return whole(
        [
            *lines,
            f"policy = ConstantCatch({share} * stock.catch_in(1995))",
            f"table = decision_table(fit, {{'policy': policy}}, [{years}])",
            f"print(table['value'][{years}, 'policy', {OUTCOMES[outcome]!r}])",
        ]
    )


def _stock(column: Column) -> str:
    return f"sensitivity_2002.runs()[{column!r}].model.stock"


def _fitting(column: Column, run: Run, context: Context) -> list[str]:
    if run.model.kind == "state-space":
        call = "mcmc(model, seed=rng)"
    else:
        call = f"sir(model, {importance_function(run)}, resample={RESAMPLE}, seed=rng)"
    lines = model_lines(run.model, _stock(column))
    return [*lines, *seed_lines(context, DOCUMENT, column), f"fit = {call}"]


def _rebuilding(column: Column, run: Run, context: Context) -> list[str]:
    printed = printed_moments(context.published(DOCUMENT), *column, run.model)
    # The indices play no part, so their settings would only mislead.
    model = run.model.replace(weighting="equal", index_timing="start", least_variance=0)
    return [
        *model_lines(model, _stock(column)),
        f"printed = {{  # the means and CVs of Table {column[0]}; the indices play no part",
        *(f"    {name!r}: {pair!r}," for name, pair in printed.items()),
        "}",
        *seed_lines(context, RECONSTRUCTIONS, column),
        "fit = reconstruct(model, printed, seed=rng)",
    ]
