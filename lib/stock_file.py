"""Read a stock file, and the tables that it points to, into a model."""

import math
import re
import tomllib
from dataclasses import MISSING, dataclass, field, fields, replace
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

import pydantic
from pydantic import Field

from .core.priors import DISTRIBUTIONS, Prior
from .core.sheets import Sheet, decode, key, read_bytes, read_sheet, tidy
from .core.spelling import misspelling_of, suggestion
from .core.stock import Stock
from .core.tables import MOST_YEARS
from .core.types import InputError, naming
from .models.production.dynamics import Dynamics
from .models.production.state_space import StateSpaceModel
from .models.production.surplus import SurplusModel

FORMAT_VERSION = 1
_KINDS: dict[str, type[SurplusModel | StateSpaceModel]] = {
    SurplusModel.kind: SurplusModel,
    StateSpaceModel.kind: StateSpaceModel,
}
_PEAKS = {"schaefer": 0.5, "fox": 1 / math.e}
_UNSUPPORTED = "it is not supported (the book's page on stock files lists every key)"
_Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class _Section(pydantic.BaseModel, extra="forbid", strict=True):
    pass


class _Data(_Section):
    catch: str
    indices: str | None = None
    standard_errors: str | None = None
    catch_columns: Annotated[list[str], Field(min_length=1)] | None = None
    series: Annotated[list[str], Field(min_length=1)] | None = None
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
    production: str = "schaefer"
    bmsy_over_k: float | None = None
    form: Literal["discrete", "continuous"] = "discrete"
    fixed_sd: Annotated[float, Field(ge=0, le=10)] = 0.0
    index_timing: str | None = None
    variances: str | None = None
    catchability: str | None = None


class _Projection(_Section):
    catches: Annotated[list[_Amount], Field(min_length=1, max_length=50)] | None = None
    horizons: Annotated[list[Annotated[int, Field(ge=1, le=200)]], Field(min_length=1)] | None = (
        None
    )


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
        priors = {name: _prior(name, given) for name, given in file.priors.items()}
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
        dropped = [stock.index(tidy(series)) for series in data.drop_series]
    stock = stock.with_indices(*(index for index in stock.indices if index not in dropped))
    with naming(path):
        model = _model(file, stock.noting(*notes), priors)
    options = file.projection.model_dump(exclude_none=True)
    options |= file.sampler.model_dump(exclude_none=True)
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
    for name, section in sections.items():
        if word in getattr(section, "model_fields", ()) and _suits(section, word, value):
            return f"it belongs under [{name}]"
    if word in _File.model_fields and _suits(_File, word, value):
        return "it belongs at the top of the file"
    if word in StateSpaceModel.parameters:
        return "it belongs under [priors]"
    return _UNSUPPORTED


def _suits(section: type[_Section], word: str, value: object) -> bool:
    try:
        section.model_validate({word: value})
    except pydantic.ValidationError as errors:
        return not any(error["loc"] == (word,) for error in errors.errors())
    return True


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _prior(name: str, given: Any) -> Prior | float:
    if name not in StateSpaceModel.parameters:
        meant = misspelling_of(name, StateSpaceModel.parameters)
        hint = f"did you mean {meant!r}?" if meant else _UNSUPPORTED
        raise InputError(f"unknown key priors.{name}; {hint}")
    if _is_number(given):
        return float(given)
    with naming(f"priors.{name}"):
        if not isinstance(given, dict):
            raise InputError(f"give a number, or a table such as {{ dist = ... }}, not {given!r}")
        settings = dict(given)
        dist = settings.pop("dist", None)
        if dist is None:
            near = [word for word in settings if misspelling_of(word, ["dist", "distribution"])]
            raise InputError(
                f"unknown key {near[0]}; did you mean 'dist'?" if near else "dist is missing"
            )
        if key(dist) not in DISTRIBUTIONS:
            raise InputError(f"unknown dist {dist!r}; {suggestion(str(dist), DISTRIBUTIONS)}")
        kind = DISTRIBUTIONS[key(dist)]
        known = {each.name: each.default is MISSING for each in fields(kind)}
        for word, value in settings.items():
            if word not in known:
                raise InputError(f"unknown key {word}; {suggestion(word, known)}")
            if not _is_number(value):
                raise InputError(f"{word} must be a number, not {value!r}")
        missing = [word for word, needed in known.items() if needed and word not in settings]
        if missing:
            raise InputError(f"{missing[0]} is missing")
        return kind(**{word: float(value) for word, value in settings.items()})


def _model(
    file: _File, stock: Stock, priors: dict[str, Prior | float]
) -> SurplusModel | StateSpaceModel:
    given = file.model
    if given.kind not in _KINDS:
        raise InputError(f"model.kind is {given.kind!r}; {suggestion(given.kind, _KINDS)}")
    kind, sampler = _KINDS[given.kind], file.sampler.model_dump(exclude_none=True)
    settings = given.model_dump(
        exclude_none=True, exclude={"kind", "production", "bmsy_over_k", "form", "fixed_sd"}
    )
    allowed = [each.name for each in fields(kind)] + list(kind.parameters)
    allowed += ["draws"] if kind is SurplusModel else ["min_ess", "max_steps"]
    stray = [word for word in (*settings, *priors, *sampler) if word not in allowed]
    if stray:
        raise InputError(f"{stray[0]} does not apply where model.kind is {given.kind!r}")
    first = stock.years[0] if given.first_year is None else given.first_year
    if stock.years[-1] - first >= MOST_YEARS:
        raise InputError(f"model.first_year {first} is over the limit of {MOST_YEARS} years")
    if file.data.standard_errors:
        settings.setdefault("weighting", "standard-error")
    # Abundance at the start of a year does not depend on that year's catch.
    last = stock.years[-1] if given.index_timing == "middle" else stock.years[-1] + 1
    model: SurplusModel | StateSpaceModel = kind(
        stock.within(min(first, stock.years[0]), last),
        priors,
        dynamics=Dynamics(_peak(given), given.form),
        fixed_variance=given.fixed_sd**2,
        **settings,
    )
    notes = [
        f"the prior for {name} is not used by this model"
        for name in priors
        if name not in model.needed_priors
    ]
    if file.data.standard_errors and model.weighting == "equal":
        notes.append("the standard errors are not used under equal weighting")
    used = {name: priors[name] for name in model.needed_priors}
    return replace(model, stock=model.stock.noting(*notes), priors=used)


def _peak(given: _Model) -> float:
    curve, choices = given.production.casefold(), [*_PEAKS, "pella-tomlinson"]
    if curve not in choices:
        raise InputError(f"model.production is {given.production!r}; {suggestion(curve, choices)}")
    if (curve in _PEAKS) == (given.bmsy_over_k is not None):
        raise InputError('model.bmsy_over_k and production = "pella-tomlinson" go together')
    return _PEAKS[curve] if given.bmsy_over_k is None else given.bmsy_over_k
