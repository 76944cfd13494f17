"""Find the mistakes in a changed model before it is sampled, and say what to do about each."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ...core.priors import Normal, Prior
from ...support.spelling import misspelling_of
from ...support.types import AnyArray, Array, Draws, InputError, Integers
from .dynamics import Dynamics
from .own_equations import BY_YEAR, Equation, OwnCurve

TAKEN_NAMES = (
    "initial_depletion early_catch process_variance observation_variance bmsy_over_k catchability "
    "states true_catch catch_errors log_P catch MSY Bmsy Fmsy abundance depletion harvest_rate "
    "next_depletion first_abundance replacement_yield next_replacement_yield chain draw"
)
"""A fit has these already, so a new parameter needs another name."""
_DRAWS = 400
_DEPLETIONS = np.linspace(0.001, 1.2, 9 * _DRAWS).reshape(9, _DRAWS)
_OWN_FUNCTIONS = "To change an equation, use `with_production` or `with_index_equation`"
_ALONE = (
    "Each result must follow from its own abundance, year and parameters alone. So write "
    "np.maximum(a, b) and not np.max, and a number in place of year.min() or year.mean()"
)
_FOR_ARRAYS = (
    "write {xp}.exp(x), {xp}.log(x) and {xp}.maximum(a, b), and in place of `if`, "
    "{xp}.where(year < 1990, a, b)"
)


def warn_if_cut(priors: Mapping[str, Any]) -> None:
    """A normal prior is cut off at zero by default, which is easy to forget."""
    for name, prior in priors.items():
        if isinstance(prior, Normal) and prior.lower == 0 and prior.mean < 2 * prior.sd:
            message = (
                f"the prior for {name} is cut off at zero; lower=-np.inf allows negative values"
            )
            warnings.warn(message, stacklevel=4)


def require_priors(equation: Equation, priors: Mapping[str, Any], known: Iterable[str]) -> None:
    """Refuse a parameter with no prior, or with a name that is in use. `known` need no prior."""
    for name in equation.names:
        if name == "q":
            raise InputError(f"{equation.name} must leave out q; the model multiplies by it")
        if name in TAKEN_NAMES.split():
            raise InputError(f"{equation.name} names {name}, which is in use; choose another name")
        if name == "series" and name not in known:
            raise InputError(f"{equation.name} names series, which only an index equation has")
        if name in known and name in priors:
            raise InputError(f"{name} is given by the model, and cannot have a prior")
        if name in equation.required and name not in (*priors, *known):
            meant = misspelling_of(name, priors)
            hint = f"did you mean {meant!r}?" if meant else f"give one, as in {name}=Uniform(0, 1)"
            raise InputError(f"{equation.name} has a parameter {name} with no prior; {hint}")


def some_draws(priors: Mapping[str, Prior | float]) -> dict[str, Array]:
    """Draws on which to try an equation. They are the same each time."""
    rng = np.random.default_rng(0)
    return {
        name: prior.draw(_DRAWS, rng) if isinstance(prior, Prior) else np.full(_DRAWS, float(prior))
        for name, prior in priors.items()
    }


def tried(equation: Equation, draws: Draws, years: Integers, series: str | None = None) -> Array:
    """An equation's values on some draws. They must be finite, and for a `series` positive."""
    N = _DEPLETIONS * draws["K"]
    arrays = {**draws, "year": np.resize(years, _DRAWS)}
    for array in (N, *arrays.values()):
        array.setflags(write=False)  # a function that changed these would spoil the fit
    values = arrays | {"series": series}
    try:
        found = np.asarray(equation(N, values))
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{equation.name} failed on arrays ({_first_line(error)}). It gets many values at "
            f"once, and must not change them. So {_FOR_ARRAYS.format(xp='np')}"
            + (f". {BY_YEAR}" if "year" in equation.names else "")
        ) from error
    if found.shape != N.shape or found.dtype.kind not in "fi":
        raise InputError(f"{equation.name} must return one number for each abundance. {_ALONE}")
    wrong = ~np.isfinite(found) if series is None else ~(np.isfinite(found) & (found > 0))
    if wrong.any():
        row, draw = np.argwhere(wrong)[0]
        wanted = "finite" if series is None else "finite and positive"
        raise InputError(
            f"{equation.name} gives {found[row, draw]:.3g} where abundance is "
            f"{_DEPLETIONS[row, draw]:.3g} of K{_described(equation, values, draw)}. It must be "
            f"{wanted} wherever the priors allow; change it, or narrow the priors"
        )
    for row, draw in enumerate(range(3, _DRAWS, 47)):
        one = {name: each[draw : draw + 1] for name, each in arrays.items()}
        alone = equation(N[row : row + 1, draw : draw + 1], one | {"series": series})
        if not np.allclose(alone, found[row, draw], rtol=1e-6, atol=0):
            raise InputError(f"{equation.name} mixes the elements of its arrays. {_ALONE}")
    return found


def require_peak(curve: OwnCurve) -> None:
    """Refuse a curve that has no MSY for some of its draws."""
    if (missing := np.isnan(curve.peak)).any():
        at = _described(curve.equation, {**curve.values, "year": curve.year}, missing.argmax())
        raise InputError(
            f"{curve.equation.name} has no peak above zero in {missing.mean():.1%} of the draws, "
            f"such as the one{at or ' tried'}, so there is no MSY. Change it, or narrow the "
            "priors. Production is a year's growth, without N itself or the catch, and it must "
            "rise and then fall as abundance grows"
        )


def require_traceable(name: str, function: Callable[[AnyArray], AnyArray]) -> None:
    """Refuse a function of one number that JAX cannot differentiate."""
    import jax

    try:
        jax.eval_shape(jax.grad(lambda x: function(x).sum()), 1.0)
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(
            f"JAX cannot trace {name} ({_first_line(error)}), and MCMC needs it to find the "
            "slopes. Add `import jax.numpy as jnp`, and use that in place of numpy and math: "
            f"{_FOR_ARRAYS.format(xp='jnp')}. To look up a year, write jnp.interp(year, x, y)"
        ) from error


def require_no_override(instance: object, original: type, names: Iterable[str]) -> None:
    """Refuse a subclass that overrides a method which only a part of an assessment would call."""
    for name in names:
        if getattr(type(instance), name, None) is not getattr(original, name, None):
            raise InputError(
                f"{type(instance).__name__} overrides `{name}`, which the fit, its checks and its "
                f"projections would not all follow. {_OWN_FUNCTIONS}"
            )


def require_consistent(dynamics: Dynamics) -> None:
    """Refuse a subclass that changes the curve in one method, while the others keep the old one."""
    if type(dynamics) is Dynamics:
        return
    require_no_override(dynamics, Dynamics, ["path", "end", "share_at_fmsy", "continuous_F"])
    if dynamics.continuous:
        return require_no_override(dynamics, Dynamics, ["step", "production", "fmsy"])
    N = np.linspace(0.01, 1, 100)
    r, K = np.full_like(N, 0.2), np.ones_like(N)
    growth, name = dynamics.step(N, r, K, 0 * N) - N, type(dynamics).__name__
    if not np.allclose(growth, dynamics.production(N, r, K)):
        raise InputError(
            f"{name}: `step` and `production` describe different curves. The fit uses `step` and "
            f"the yields use `production`. {_OWN_FUNCTIONS}"
        )
    if not np.allclose(dynamics.step(1e4 * N, r, 1e4 * K, 0 * N), 1e4 * (N + growth)):
        raise InputError(f"{name}: its `step` depends on the unit of abundance. {_OWN_FUNCTIONS}")
    peak, msy = N[growth.argmax()], dynamics.fmsy(r)[0] * dynamics.peak
    if abs(peak - dynamics.peak) > 0.015 or not np.isclose(growth.max(), msy, rtol=0.01):
        raise InputError(
            f"{name}: its production peaks at {peak:.2f} of K with a yield of {growth.max():.3g} K "
            f"when r is 0.2, but its `peak` and `fmsy` give {dynamics.peak:.2f} and {msy:.3g}. "
            f"{_OWN_FUNCTIONS}"
        )


def _described(equation: Equation, values: Mapping[str, Any], draw: Any) -> str:
    """The arguments of one draw, as the end of a sentence."""
    named = {name: values[name] for name in equation.names if name in values}
    words = [f"{k} = {v[draw]:.3g}" if np.ndim(v) else f"{k} = {v}" for k, v in named.items()]
    return f" with {', '.join(words)}" if words else ""


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0].partition(". ")[0].rstrip(".")
