import shutil

import pandas as pd

from lib import reproduce, smoothhound
from lib.studies.common import DATA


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
    study = reproduce("smoothhound", data=tmp_path)
    bases = study.ledger.groupby("run")["basis"].agg(set)
    assert bases["Retro2009"] == bases["Inv CV"] == {"refit"}
    assert bases["High K"] == {"stand-in", "tuning"}
    assert study["fits"]["Base"].label == "Smoothhounds"
