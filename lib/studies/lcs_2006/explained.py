"""For `sharkbook explain`: the inputs of a cell, and a program that recomputes it."""

from ...models.production import ProductionModel
from ...models.production.surplus import SurplusModel
from ..common import Context
from ..ledger.agreement import Key
from ..ledger.programs import model_lines, seed_lines
from ..ledger.programs import program as whole
from .cells import (
    CHAINS,
    DIAGNOSTICS,
    MEDIAN_CELL,
    OUTCOMES,
    QUANTITIES,
    REPLAY_DRAWS,
    REPLAYS,
    fitted_run,
    papers_importance_function,
)
from .fits import MAX_STEPS, MIN_ESS
from .models import ATLANTIC, DECISIONS, DOCUMENT, runs, state_space_runs

_FROM_MEANS = {
    "Ninit": "fit.mean('K') * fit.mean('initial_depletion')",
    "N2004/Ninit": "fit.mean('abundance') / (fit.mean('K') * fit.mean('initial_depletion'))",
    "N2004/Nmsy": "fit.mean('abundance') / fit.mean('Bmsy')",
    "C2004/MSY": "stock.catch_in(2004) / fit.mean('MSY')",
}
_POLICIES = {
    "no catch": "ConstantCatch(0)",
    "half the 2003 catch": "ConstantCatch(stock.catch_in(2003) / 2)",
    "the 2003 catch": "ConstantCatch(stock.catch_in(2003))",
    "Fmsy": "ConstantHarvest()",
}
_CHANGES = {
    "7": "the wider prior on r of the 2002 assessment",
    "8": "a prior that starts the stock near 0.85 of K",
    "9": "other catches",
}


def _model(key: Key, context: Context) -> ProductionModel:
    return {**runs(context), **state_space_runs(context)}[fitted_run(key)]


def _described(key: Key, model: ProductionModel) -> str:
    """The run behind a cell, in words."""
    name = model.stock.name
    if not isinstance(model, SurplusModel):
        return f"{name}, in the state-space model"
    text = f"{name}, with {model.weighting} weights"
    if key.table in _CHANGES:
        text += f", and {_CHANGES[key.table]}"
    if key.table in DECISIONS:
        text += f", projected from the fit of Table {DECISIONS[key.table]}"
    if model.weighting != "equal" and name == ATLANTIC and "BLLOP" in model.stock.series:
        text += "; the paper sets BLLOP's CVs to 1"
    if model.weighting != "equal" and name == "LCS":
        text += "; the paper lets the stock start at up to 1.5 times K"
    return text


def inputs(key: Key, context: Context) -> list[str]:
    """What a cell is computed from, with the source of each."""
    model = _model(key, context)
    stock = model.stock
    if stock.name == "Blacktip (combined)":
        catches, indices = "Assessment Workshop Table 5.6", "Assessment Workshop Appendix 1"
    else:
        catches, indices = "Data Workshop Tables 2.2-2.8", "Data Workshop Table 3.2"
    return [
        f"the run: {_described(key, model)}",
        f"catches of {stock.name}, 1981-2004: data/{DOCUMENT}/catch.csv, "
        f"from the SEDAR 11 report, {catches}",
        f"indices {', '.join(stock.series)}: data/{DOCUMENT}/indices.csv, "
        f"from the SEDAR 11 report, {indices}",
        "priors and the changes of each run: the paper's sections 2.2 and 2.4; the bounds of r, "
        "C0 and the starting fraction are from the SEDAR 11 report",
    ]


def program(key: Key, context: Context) -> str:
    """A program that prints a cell's value."""
    run, model = fitted_run(key), _model(key, context)
    if model.kind == "state-space":
        return whole(
            [
                *model_lines(model, f"lcs_2006.state_space_runs()[{run!r}].stock"),
                *seed_lines(context, CHAINS, run),
                f"fit = mcmc(model, min_ess={MIN_ESS}, max_steps={MAX_STEPS}, seed=rng)",
                f"print({_state_space_value(key)})",
            ]
        )
    lines = model_lines(model, f"lcs_2006.runs()[{run!r}].stock")
    if key.quantity in DIAGNOSTICS:
        name = DIAGNOSTICS[key.quantity]
        return whole(
            [
                *lines,
                *seed_lines(context, REPLAYS, run),
                f"importance = {papers_importance_function(run)}",
                f"fit = sir(model, importance, draws={REPLAY_DRAWS}, resample=1, seed=rng)",
                f"print({'100 * ' if name == 'max_weight' else ''}fit.diagnostics[{name!r}])",
            ]
        )
    lines += [*seed_lines(context, DOCUMENT, run), "fit = sir(model, seed=rng)"]
    if key.table in DECISIONS:
        horizon, policy, outcome = key.quantity.split("; ")
        years = int(horizon.split()[0])
        lines.append(f"table = decision_table(fit, {{'policy': {_POLICIES[policy]}}}, [{years}])")
        lines.append(f"print(table['value'][{years}, 'policy', {OUTCOMES[outcome]!r}])")
    else:
        lines.append(f"print({_moment(key)})")
    return whole(lines)


def _moment(key: Key) -> str:
    return f"fit.moments.loc[{QUANTITIES[key.quantity]!r}, {key.statistic!r}]"


def _state_space_value(key: Key) -> str:
    if key == MEDIAN_CELL:
        return "np.median(fit.quantities()['F/Fmsy'])"
    return _FROM_MEANS.get(key.quantity) or _moment(key)
