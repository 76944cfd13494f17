import shutil

import pandas as pd

from lib import reproduce, smoothhound
from lib.studies.context import DATA, Context
from lib.studies.results import Results
from lib.studies.smoothhound import cells


def test_supplied_series_give_refits(tmp_path, monkeypatch):
    monkeypatch.delenv("SHARKBOOK_CACHE", raising=False)
    folder = shutil.copytree(DATA / "smoothhound", tmp_path / "smoothhound")
    stock = smoothhound.stand_in(3)
    pd.DataFrame({"year": stock.years, "catch": stock.catch}).to_csv(
        folder / "catch.csv", index=False
    )
    pd.concat(
        pd.DataFrame({"year": i.years, "series": i.name, "index": i.values, "cv": i.cv})
        for i in stock.indices
    ).to_csv(folder / "indices.csv", index=False)
    study = reproduce("smoothhound", data=tmp_path, jobs=1)
    bases = study.ledger.groupby("run")["basis"].agg(set)
    assert bases["Retro2009"] == bases["Inv CV"] == {"refit", "identity"}
    twins = study.ledger.query("run == 'Inv CV' and basis == 'identity'")
    assert set(twins["quantity"]) == {"Nmsy", "Hmsy", "MSST"}
    assert bases["High K"] == {"stand-in", "tuning"}
    assert study["fits"]["Base"].label == "Smoothhounds"


def test_invented_data_are_fitted_only_when_asked_for(monkeypatch):
    made = []
    monkeypatch.setattr(cells, "REPLICATES", 2)
    monkeypatch.setattr(
        cells, "stand_in", lambda k, context: made.append(k) or smoothhound.stand_in(k, context)
    )
    results = Results(cells.results({"smoothhound": {"Base": None}}, Context(jobs=1)))
    assert not made
    replicates = results["replicates"]
    assert made == [0, 1] and replicates.columns.tolist() == [("Base", 0), ("Base", 1)]
    assert replicates.loc["RMSE/mean SMALLPELTR", "estimate"].nunique() == 2
