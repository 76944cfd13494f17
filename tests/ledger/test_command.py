"""`sharkbook reproduce`, held to the ledger."""

import pandas as pd

from lib.app.cli import main


def test_reproduce_writes_the_ledger_and_prints_the_tally(reproduced, tmp_path, capsys):
    assert main(["reproduce", "lcs-2006", "--out", str(tmp_path / "new")]) == 0
    ledger = pd.read_csv(tmp_path / "new" / "ledger.csv", dtype=str)
    assert ",".join(ledger.columns).startswith(
        "document,table,run,quantity,statistic,published,recomputed,mc_error,basis,verdict,note"
    )
    assert ledger["published"][:2].tolist() == ["35830", "0.50"]
    assert ledger["basis"].tolist() == reproduced("lcs-2006").ledger["basis"].tolist()
    assert "refit" in capsys.readouterr().out
