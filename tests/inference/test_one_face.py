"""Every kind of fit offers the same things, in the same form."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from lib import (
    BycatchModel,
    InputError,
    blacknose_bycatch,
    fit_ages,
    fit_bycatch,
    sir,
    small_coastal,
)
from lib.samplers.fitted import Problem


def bycatch_fit():
    return fit_bycatch(blacknose_bycatch.simulated_tows(), BycatchModel(year="none"))


FITS = {
    "Fit": (lambda toy: sir(toy, draws=16_000), "K", "mean"),
    "AgeFit": (
        lambda _: fit_ages(small_coastal.model("Sharpnose base"), cvs=False),
        "R0",
        "estimate",
    ),
    "BycatchFit": (lambda _: bycatch_fit(), "log r", "estimate"),
    "Chains": (lambda _: bycatch_fit().posterior(), "log r", "mean"),
}


@pytest.mark.parametrize("kind", FITS)
def test_a_fit_summarises_its_draws_and_says_if_it_has_converged(toy, kind):
    make, name, column = FITS[kind]
    fit = make(toy)
    assert type(fit).__name__ == kind and fit.converged and fit.problems == ()
    assert len({values.shape[-1] for values in fit.draws.values()}) == 1
    table = fit.summary(name)
    assert table.index.tolist() == [name] and "warning" not in table
    assert table.loc[name, column] == pytest.approx(np.mean(fit.draws[name]), rel=0.01)
    with pytest.raises(InputError, match="there is no quantity 'nothing'"):
        fit.summary("nothing")
    doubtful = replace(fit, problems=("a reason",))
    assert not doubtful.converged and (doubtful.summary()["warning"] == "not converged").all()


def test_a_problem_keeps_its_kind_and_its_facts_when_it_is_stored(toy):
    fit = pickle.loads(pickle.dumps(sir(toy, draws=200)))
    first = fit.problems[0]
    assert (first.kind, first.facts["value"]) == (Problem.FEW_DRAWS, fit.diagnostics["ess"])
    assert first == f"only {fit.diagnostics['ess']:.0f} effective draws"
