import threading
from dataclasses import replace

import pytest

from lib import LogNormal, dic, sir
from lib.inference.production.refit import side_by_side


def test_the_name_of_a_series_does_not_change_dic(toy):
    found = []
    for name in ("survey", "low variance survey"):
        stock = toy.stock.with_indices(replace(toy.stock.indices[0], name=name))
        prior = {name: LogNormal(median=0.01, log_sd=0.5)}
        model = toy.replace(stock=stock).with_priors(catchability=prior)
        found.append(dic(sir(model, draws=4000)))
    assert found[0] == pytest.approx(found[1])


def test_there_are_no_more_threads_than_fits():
    before = threading.active_count()
    assert max(side_by_side([threading.active_count] * 2, 50)) < before + 10
