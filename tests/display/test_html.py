import pandas as pd
import pytest

from lib import FromPriors, comparison, figure, plots, sir, table
from lib.display.comparison import as_printed
from lib.display.html import number
from lib.studies.ledger import Cell, build_ledger

TRAP = "<script>alert(1)</script>"


@pytest.mark.parametrize(
    ("value", "published", "statistic", "shown"),
    [
        (36046.2, "35830", "mean", "36046"),
        (0.4963, "0.50", "cv", "0.50"),
        (13_812_345, "1.44E+07", "mean", "1.38E+07"),
        (0.004, "0", "projection", "0.00"),
    ],
)
def test_a_value_takes_the_papers_digits(value, published, statistic, shown):
    assert as_printed(value, published, statistic) == shown


def test_numbers_are_rounded_for_reading():
    values = [1234.5, 0.012345, 2004, 30548, 0.0, float("nan"), True]
    assert [number(value) for value in values] == [
        "1,234",
        "0.0123",
        "2004",
        "30,548",
        "0",
        "",
        "yes",
    ]


def test_text_stays_text():
    frame = pd.DataFrame({TRAP: [TRAP]}, index=pd.Index([TRAP], name=TRAP))
    markup = table(frame, TRAP).markup
    assert "<script" not in markup and markup.count("&lt;script") == 5


@pytest.mark.parametrize(
    "plot", [plots.trend, plots.status, plots.series_fits, plots.priors_and_posteriors, plots.kobe]
)
def test_figures_of_a_poor_fit_say_so(toy, plot):
    markup = figure(plot(sir(toy, FromPriors(), draws=500, resample=50)), TRAP).markup
    assert "NOT CONVERGED" in markup and "<script" not in markup


def test_a_value_that_differs_is_not_rounded_away():
    place = {"document": "d", "table": "1", "run": "A", "quantity": "x", "statistic": "mean"}
    published = pd.DataFrame([place | {"published": "0.004"}])
    ledger = build_ledger(published, lambda key: Cell("stand-in", 0.00031))
    assert ">0.0003&nbsp;✗" in comparison(ledger, "1").markup
