"""Read a stock file, and the tables that it points to, into a model."""

import math
import re
import tomllib
from dataclasses import dataclass, field, fields, replace
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pydantic
from pydantic import Field

from .core.sheets import Sheet, decode, read_bytes, read_sheet, tidy
from .core.spelling import misspelling_of, suggestion
from .core.stock import Index, Stock
from .core.tables import MOST_YEARS
from .core.types import InputError, naming
from .inference.advice import CHANCES, FRACTILE, Rules
from .models.production.dynamics import PEAK_RANGE, Dynamics
from .models.production.state_space import StateSpaceModel
from .models.production.surplus import SurplusModel
from .models.production.timing import fractions, last_year_for
from .written_priors import NAMES, UNSUPPORTED, by_year, priors_of

FORMAT_VERSION = 1
_KINDS: dict[str, type[SurplusModel | StateSpaceModel]] = {
    SurplusModel.kind: SurplusModel,
    StateSpaceModel.kind: StateSpaceModel,
}
_PEAKS = {"schaefer": 0.5, "fox": 1 / math.e}
_OF_INDICES = {
    "catchability",
    "drop_series",
    "errors",
    "fixed_sd",
    "index_timing",
    "variances",
    "weighting",
}
_Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class _Section(pydantic.BaseModel, extra="forbid", strict=True):
    pass


class _Data(_Section):
    catch: str
    indices: str | None = None
    standard_errors: str | None = None
    catch_columns: Annotated[list[str], Field(min_length=1)] | None = None
    series: list[str] | None = None
    drop_series: list[str] = []
    error_scale: Literal["log", "index"] | None = None
    errors_by_position: bool = False
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    catch_sheet: str | None = None
    indices_sheet: str | None = None
    standard_errors_sheet: str | None = None


class _Model(_Section):
    kind: str = "bsp"
    first_year: int | None = None
    weighting: str | None = None
    production: str | None = None
    bmsy_over_k: float | None = None
    form: Literal["discrete", "continuous"] = "discrete"
    fixed_sd: Annotated[float, Field(ge=0, le=10)] = 0.0
    index_timing: Any = None
    errors: str | None = None
    catch_cv: float | None = None
    variances: str | None = None
    catchability: str | None = None


class _Projection(_Section):
    catches: Annotated[list[_Amount], Field(min_length=1, max_length=50)] | None = None
    horizons: Annotated[list[Annotated[int, Field(ge=1, le=200)]], Field(min_length=1)] | None = (
        None
    )
    interim_catch: Annotated[dict[str, _Amount], Field(max_length=50)] | None = None
    fractile: float | None = None
    chances: Annotated[list[float], Field(max_length=20)] | None = None
    target_years: Annotated[list[int], Field(max_length=20)] | None = None


class _Sampler(_Section):
    draws: Annotated[int, Field(ge=1000, le=10**8)] | None = None
    min_ess: Annotated[int, Field(ge=100, le=10**5)] | None = None
    max_steps: Annotated[int, Field(ge=20, le=10**5)] | None = None


class _File(_Section):
    format_version: int = FORMAT_VERSION
    name: Annotated[str, Field(max_length=200)] | None = None
    unit: Annotated[str, Field(max_length=200)] = Stock.unit
    data: _Data
    model: _Model = _Model()
    priors: dict[str, Any]
    projection: _Projection = _Projection()
    sampler: _Sampler = _Sampler()


@dataclass(frozen=True, eq=False)
class StockFile:
    """A stock file's `model`, its `options` for `assess`, and the `paths` of all its files.

    `roles` says, by table and column, what each column was taken for.
    """

    model: SurplusModel | StateSpaceModel
    options: dict[str, Any]
    paths: list[Path]
    roles: dict[str, dict[str, str]] = field(default_factory=dict)


def read_stock_file(path: str | Path) -> StockFile:
    """Read a stock file and its tables. What the readers noticed is in `model.stock.notes`."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"path must be the name of a stock file, not {type(path).__name__}")
    path = Path(path)
    text, notes = decode(read_bytes(path), str(path))
    with naming(path):
        file = _validated(text)
        priors = priors_of(file.priors)
        if file.data.errors_by_position and not file.data.standard_errors:
            raise InputError("data.errors_by_position needs a table of standard_errors")
    data = file.data
    paths, sheets = _tables(data, path.parent)
    stock = Stock.from_sheets(
        sheets,
        tidy(file.name or path.stem),
        tidy(file.unit),
        data.catch_columns,
        data.series,
        data.error_scale,
        data.errors_by_position,
    )
    with naming(f"{path}: data.drop_series"):
        dropped = [stock.index(tidy(series)) for series in data.drop_series if stock.indices]
    stock = stock.with_indices(*(index for index in stock.indices if index not in dropped))
    with naming(path):
        model = _model(file, stock.noting(*notes), priors)
        options = _options(file, model)
    roles = {sheet.source: sheet.roles_in_order for sheet in sheets.values()}
    return StockFile(model, options, [path, *paths], roles)


def _tables(data: _Data, folder: Path) -> tuple[list[Path], dict[str, Sheet]]:
    """The paths and sheets of the tables. A table that serves twice has one sheet."""
    places = {"catch": (data.catch, data.catch_sheet)}
    if data.indices is None:
        places["indices"] = data.catch, data.indices_sheet or data.catch_sheet
    else:
        places["indices"] = data.indices, data.indices_sheet
    if data.standard_errors is not None:
        places["standard_errors"] = data.standard_errors, data.standard_errors_sheet
    paths, sheets = [], dict[str, Sheet]()
    for table, (name, page) in places.items():
        paths.append(folder / name.replace("\\", "/"))
        sheet = read_sheet(paths[-1], sheet=page, encoding=data.encoding, decimal=data.decimal)
        same = [
            old for old in sheets.values() if (old.header, old.rows) == (sheet.header, sheet.rows)
        ]
        if same and table == "standard_errors":
            raise InputError(f"{sheet.source}: standard_errors needs a table of its own")
        sheets[table] = same[0] if same else sheet
    return paths, sheets


def _validated(text: str) -> _File:
    try:
        given = tomllib.loads(re.sub("\r\n?", "\n", text))
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as cause:
        raise InputError(f"not valid TOML: {cause}") from None
    if given.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(f"this release reads format_version {FORMAT_VERSION} alone")
    try:
        return _File.model_validate(given)
    except pydantic.ValidationError as errors:
        # A misspelt key also shows as a missing one, so it is reported first.
        error = min(errors.errors(), key=lambda each: each["type"] != "extra_forbidden")
    *within, last = map(str, error["loc"])
    place = ".".join([*within, last])
    if error["type"] == "extra_forbidden":
        raise InputError(f"unknown key {place}; {_hint(within, last, error['input'])}")
    if within == ["model"] and last in NAMES and isinstance(error["input"], dict):
        raise InputError(f"{place} is a table; a prior belongs under [priors]")
    if error["type"] == "missing":
        raise InputError(f"{place} is missing")
    fault = "should be a table" if error["type"] == "model_type" else error["msg"]
    raise InputError(f"{place} is {error['input']!r}: {fault[0].lower()}{fault[1:]}")


def _hint(within: list[str], word: str, value: object) -> str:
    """Point to another key only if this one is a slip for it, and the value would suit it."""
    sections: dict[str, Any] = {name: each.annotation for name, each in _File.model_fields.items()}
    own = sections[within[0]] if within else _File
    meant = misspelling_of(word, own.model_fields) or misspelling_of(f"{word}es", own.model_fields)
    if meant and (_suits(own, meant, value) or _suits(own, meant, [value])):
        return f"did you mean {meant!r}?"
    if word in NAMES and isinstance(value, dict):
        return "it belongs under [priors]"
    for name, section in sections.items():
        if word in getattr(section, "model_fields", ()) and _suits(section, word, value):
            return f"it belongs under [{name}]"
    if word in _File.model_fields and _suits(_File, word, value):
        return "it belongs at the top of the file"
    if word in NAMES:
        return "it belongs under [priors]"
    return UNSUPPORTED


def _suits(section: type[_Section], word: str, value: object) -> bool:
    try:
        section.model_validate({word: value})
    except pydantic.ValidationError as errors:
        return not any(error["loc"] == (word,) for error in errors.errors())
    return True


def _options(file: _File, model: SurplusModel | StateSpaceModel) -> dict[str, Any]:
    """The arguments of `assess`. Those of the advice are checked now, before any fit."""
    options = file.projection.model_dump(exclude_none=True)
    if "interim_catch" in options:
        options["interim_catch"] = by_year("projection.interim_catch", options["interim_catch"])
    with naming("projection"):
        Rules.of(
            model.years[-1],
            options.get("interim_catch"),
            options.get("fractile", FRACTILE),
            options.get("chances", CHANCES),
            options.get("target_years"),
        )
    return options | file.sampler.model_dump(exclude_none=True)


def _model(file: _File, stock: Stock, priors: dict[str, Any]) -> SurplusModel | StateSpaceModel:
    given = file.model
    if given.kind not in _KINDS:
        raise InputError(f"model.kind is {given.kind!r}; {suggestion(given.kind, _KINDS)}")
    settings = given.model_dump(
        exclude_none=True, exclude={"kind", "production", "bmsy_over_k", "form", "fixed_sd"}
    )
    _require_applicable(file, [*settings, *priors])
    first = stock.years[0] if given.first_year is None else given.first_year
    if stock.years[-1] - first >= MOST_YEARS:
        raise InputError(f"model.first_year {first} is over the limit of {MOST_YEARS} years")
    if file.data.standard_errors:
        settings.setdefault("weighting", "standard-error")
    if isinstance(given.index_timing, dict):
        settings["index_timing"] = _by_series("model.index_timing", given.index_timing, file, stock)
    if "catchability" in priors:
        own = _by_series("priors.catchability", priors["catchability"], file, stock)
        priors = priors | {"catchability": own}

    timing = fractions(settings.get("index_timing", "start"), stock)
    stock = _within_the_model(stock, min(first, stock.years[0]), timing)
    if not stock.indices and file.data.series != []:
        raise InputError(
            "no index has a value within the model's years; to fit the catches and priors alone, "
            "set data.series = []"
        )
    if lost := [name for name in priors.get("catchability", ()) if name not in stock.series]:
        raise InputError(f"priors.catchability: {lost[0]!r} has no value within the model's years")
    if isinstance(given.index_timing, dict):
        kept = settings["index_timing"].items()
        settings["index_timing"] = {name: each for name, each in kept if name in stock.series}
    model: SurplusModel | StateSpaceModel = _KINDS[given.kind](
        stock,
        priors,
        dynamics=Dynamics(_peak(given, "bmsy_over_k" in priors), given.form),
        fixed_variance=given.fixed_sd**2,
        **settings,
    )
    used = {name: model.priors[name] for name in model.priors_as_used}
    return replace(model, stock=model.stock.noting(*_notes(file, model, priors)), priors=used)


def _require_applicable(file: _File, words: list[str]) -> None:
    """Refuse a setting, a prior or a key of the sampler that belongs to another kind of model."""
    given, kind = file.model, _KINDS[file.model.kind]
    allowed = [each.name for each in fields(kind)] + list(kind.parameters)
    if kind is StateSpaceModel:
        allowed += ["min_ess", "max_steps"]
    if kind is SurplusModel or file.data.series == []:
        allowed.append("draws")
    optional = set(NAMES) - set(StateSpaceModel.parameters)
    stray = [word for word in words if word not in allowed and word not in optional]
    if given.catchability and "catchability" not in allowed:  # a prior has this name too
        stray.append("catchability")
    stray += [word for word in file.sampler.model_dump(exclude_none=True) if word not in allowed]
    if stray:
        raise InputError(f"{stray[0]} does not apply where model.kind is {given.kind!r}")
    if given.errors == "student-t" and given.catchability == "maximised":
        raise InputError('catchability = "maximised" does not apply with errors = "student-t"')


def _by_series(place: str, table: dict[str, Any], file: _File, stock: Stock) -> dict[str, Any]:
    """Settings under the names of the stock's series, without those of a series that is dropped."""
    found, dropped = {}, [tidy(name).casefold() for name in file.data.drop_series]
    by_case = {name.casefold(): name for name in stock.series}
    for written, value in table.items():
        name = by_case.get(tidy(written).casefold(), tidy(written))
        if name in found:
            raise InputError(f"{place} has {name!r} twice")
        if name.casefold() not in dropped and file.data.series != []:
            if name not in stock.series:
                hint = suggestion(name, stock.series)
                raise InputError(f"{place}: {name!r} is not among the series in use; {hint}")
            found[name] = value
    return found


def _within_the_model(stock: Stock, first_year: int, timing: dict[str, float]) -> Stock:
    """Drop, with a note, the index values for which the model has no abundance."""
    indices, notes = list[Index](), list[str]()
    for index in stock.indices:
        last = last_year_for(index, timing[index.name], stock.years[-1])
        alone = replace(stock, indices=(index,), notes=()).within(first_year, last)
        indices += alone.indices
        notes += alone.notes
    return stock.with_indices(*indices).noting(*notes)


def _notes(file: _File, model: SurplusModel | StateSpaceModel, priors: dict[str, Any]) -> list[str]:
    """What the file gives and the model does not use, or uses only in part."""
    notes = [
        f"the prior for {name} is not used by this model"
        for name in model.priors
        if name not in model.priors_as_used
    ]
    if file.data.standard_errors and model.weighting == "equal":
        notes.append("the standard errors are not used under equal weighting")
    if not model.stock.indices:
        unused = [*file.sampler.model_dump(exclude_none=True, exclude={"draws"})]
        unused += ["priors.catchability"] if "catchability" in file.priors else []
        unused += sorted(_OF_INDICES & (file.model.model_fields_set | file.data.model_fields_set))
        notes += [f"{name} is not used, as there is no index" for name in unused]
    dated = [index.name for index in model.stock.indices if index.timing]
    if dated and isinstance(file.model.index_timing, str | float | int):
        notes.append(f"index_timing is not used for {', '.join(dated)}, whose years are decimal")
    if "bmsy_over_k" in model.free:
        below, within = priors["bmsy_over_k"].probability_below(np.array(PEAK_RANGE))
        if (lost := 1 - (within - below)) > 0.01:
            notes.append(
                f"{lost:.0%} of the prior for bmsy_over_k is outside 0.1 to 0.9, and was cut"
            )
    return notes


def _peak(given: _Model, has_prior: bool) -> float:
    usual = "pella-tomlinson" if has_prior else "schaefer"
    curve, choices = (given.production or usual).casefold(), [*_PEAKS, "pella-tomlinson"]
    if curve not in choices:
        raise InputError(f"model.production is {given.production!r}; {suggestion(curve, choices)}")
    if has_prior:
        conflicts = {
            f"production = {curve!r}": curve in _PEAKS,
            "model.bmsy_over_k": given.bmsy_over_k is not None,
            "form = 'continuous'": given.form == "continuous",
        }
        for setting, is_set in conflicts.items():
            if is_set:
                raise InputError(
                    f"priors.bmsy_over_k does not apply with {setting}, which fixes it"
                )
        return Dynamics.peak
    if (curve in _PEAKS) == (given.bmsy_over_k is not None):
        raise InputError('model.bmsy_over_k and production = "pella-tomlinson" go together')
    return _PEAKS[curve] if given.bmsy_over_k is None else given.bmsy_over_k
