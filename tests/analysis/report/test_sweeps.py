import pandas as pd
import pytest
from scipy.stats import ttest_rel

from cogenloop.analysis.report.sweeps import report
from cogenloop.analysis.results.opening import open_result, redraw
from cogenloop.analysis.results.sweeps import write_sweep
from tests.analysis.made_up import sweep_table


def test_differences_are_paired_by_seed_and_failed_cases_are_listed(tmp_path):
    table = sweep_table()
    (tmp_path / "out").mkdir()
    write_sweep(table, ["controller.horizon"], tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    # In the last setting `resolved` failed with seed 3, so only the other three seeds are pairs.
    costs = table[table["controller.horizon"] == "24h"].pivot(
        index="seed", columns="controller", values="adjusted_cost"
    )
    low, high = ttest_rel(costs["resolved"][:3], costs["async"][:3]).confidence_interval()
    assert f">{(low + high) / 2:.4g} ± {(high - low) / 2:.4g}<" in page
    assert "15 of 16 cases completed, over 2 controllers, 4 seeds and 2 settings of controller.horizon." in page
    assert "=the solver raised" in page
    pd.testing.assert_frame_equal(open_result(tmp_path / "out"), table)
    assert redraw(tmp_path / "out").read_text(encoding="utf-8") == page


@pytest.mark.parametrize(("rows", "varied"), [([0], []), ([15], ["controller.horizon"]), ([0, 5], ["seed"])])
def test_a_sweep_with_nothing_to_pair_still_has_a_report(rows, varied):
    page = report(sweep_table().iloc[rows], varied)
    assert " completed, over " in page
    assert "Paired differences" not in page
