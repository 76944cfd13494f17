import pytest

from lib import small_coastal


def test_the_corrected_shrimp_column_is_the_final_reports():
    paper, final = (
        small_coastal.model("Bonnethead S1", v).catch["shrimp_bycatch"]
        for v in ("working paper", "final report")
    )
    assert paper.loc[:1979].tolist() == pytest.approx(final.loc[:1979].tolist(), abs=1.1)


def test_the_base_ramps_aim_at_1995():
    catch = small_coastal.model("Bonnethead base").catch
    assert catch.loc[1994, ["longline", "nets"]].tolist() == pytest.approx(
        [19009 * 13 / 14, 49461 * 7 / 8], rel=0.002
    )
