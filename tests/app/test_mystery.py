import re

import numpy as np
import pandas as pd
import pytest

from lib import checklist, read_stock_file, sir
from lib.app.cli import main
from lib.app.mystery import mystery

SIGNS = {
    "slip": {"No single value stands out": "^{} in"},
    "new gear": {"The residuals look random": "{} stays"},
    "stray series": {"The residuals look random": "{} stays"},
    "wrong r": {"No prior conflicts with the data": "pull {} from"},
    "high bound": {"No posterior leans on a bound": "{} leans on its lower"},
}
"""For each flaw, the check that should warn, and how it names the culprit."""


def model_of(stock, folder):
    folder.mkdir(parents=True)
    for name, content in stock.files().items():
        (folder / name).write_bytes(content)
    return read_stock_file(folder / "stock.toml").model


def trial(seed, folder):
    flaw, truth = mystery(seed)
    flawed = sir(model_of(flaw.flawed, folder / "flawed"), draws=32_000, resample=4000)
    mended = sir(model_of(flaw.mended, folder / "mended"), draws=32_000, resample=4000)
    ((check, words),) = SIGNS[flaw.kind].items()

    def named(fit):
        result, finding = checklist(fit).loc[check]
        return result == "warning" and bool(re.search(words.format(flaw.culprit), finding))

    status = mended.summary("B/Bmsy", "F/Fmsy")
    return {
        "kind": flaw.kind,
        "found": named(flawed),
        "found when mended": named(mended),
        "converged": flawed.converged and mended.converged,
        **{name: row["q025"] < truth[name] < row["q975"] for name, row in status.iterrows()},
    }


def test_the_checks_name_the_flaw_and_the_mended_fit_covers_the_truth(tmp_path):
    found = pd.DataFrame([trial(seed, tmp_path / str(seed)) for seed in range(20)])
    assert set(found["kind"]) == set(SIGNS) and found["converged"].all()
    assert found["found"].sum() >= 16 and found["found when mended"].sum() <= 2
    assert found["B/Bmsy"].sum() >= 17 and found["F/Fmsy"].sum() >= 17


@pytest.mark.parametrize("seed", [0, 1, 2, 20261225, 10**30])
def test_the_revealed_status_is_the_models_at_the_revealed_parameters(seed, tmp_path, capsys):
    command = ["example", "mystery", "--seed", str(seed), "--out", str(tmp_path)]
    assert main([*command, "--reveal"]) == 0 and not any(tmp_path.iterdir())
    printed = re.findall(r"(?m)^(.+) = ([\d,.]+)", capsys.readouterr().out)
    shown = {name: float(value.replace(",", "")) for name, value in printed}
    assert main(command) == 0
    model, truth = read_stock_file(tmp_path / "stock.toml").model, mystery(seed)[1]
    assert not model.stock.notes and len(model.stock.series) == 3
    draws = model.complete({name: np.array([truth[name]]) for name in model.free})
    found = model.quantities(draws, model.abundance(draws))
    for name in ("K", "r", "MSY", "B/Bmsy", "F/Fmsy"):
        assert shown[name] == pytest.approx(found[name].item(), rel=0.002, abs=0.005)
    at_fmsy = found["Fmsy"] * found["next_depletion"] * found["K"]
    assert shown["Catch at Fmsy in 2021"] == pytest.approx(at_fmsy.item(), abs=0.06)


def test_the_files_do_not_give_the_flaw_away():
    """But for their numbers, all stocks have the same stock file and notes."""
    texts = set()
    for seed in range(50):
        files = mystery(seed)[0].flawed.files()
        assert files == mystery(seed)[0].flawed.files()
        texts.add(re.sub(rb"[\d.]+", b"", files["stock.toml"] + files["notes.txt"]))
    assert len(texts) == 1


@pytest.mark.parametrize("flag", [["--seed", "0"], ["--reveal"]])
def test_a_real_stock_has_no_seed_and_no_secret(flag, tmp_path, capsys):
    assert main(["example", "sandbar", "--out", str(tmp_path), *flag]) == 1
    assert "are for the mystery" in capsys.readouterr().err and not any(tmp_path.iterdir())
