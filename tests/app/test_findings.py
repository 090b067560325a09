"""What the plant makes of each controller's plans, against a separate implementation (to about 10%)."""

import pytest

import cogenloop

NEVER = ["controller.replan=never"]


def near(**figures):
    return {key: pytest.approx(value, rel=0.1, abs=1e-3) for key, value in figures.items()}


def assert_findings(table, expected):
    for name, figures in expected.items():
        assert table.loc[name, list(figures)].to_dict() == figures
    supplied = table["heat_supplied_mwh"]
    assert (table["energy_residual_mwh"].abs() < 1e-6 * supplied).all()
    assert table["rejected_commands"].gt(0).to_dict() == {name: name == "sync-fast" for name in table.index}
    resolved = table.loc["resolved"]
    assert resolved["temperature_violation_kh"] <= 1
    assert resolved["imbalance_mwh"] < 1e-3
    assert resolved["adjusted_cost"] <= 1.005 * table.loc["async", "adjusted_cost"]


def test_six_node_day_ahead():
    expected = {
        "async": near(imbalance_mwh=0, temperature_violation_kh=25.7, worst_violation_k=5.8),
        "sync-slow": near(imbalance_mwh=18.15),
        "sync-fast": near(temperature_violation_kh=50.6, worst_violation_k=8.5),
    }
    assert_findings(cogenloop.compare("six-node", overrides=NEVER).summary, expected)


@pytest.mark.slow
def test_city_day_ahead(city):
    expected = {
        "async": near(temperature_violation_kh=131) | {"max_supply_c": pytest.approx(116, abs=1)},
        "sync-slow": near(imbalance_mwh=93.2),
        "sync-fast": near(temperature_violation_kh=741) | {"max_supply_c": pytest.approx(122, abs=1.5)},
    }
    assert_findings(cogenloop.compare(city, overrides=NEVER, workers=1).summary, expected)


def test_the_papers_own_rules_overheat_the_city(city):
    assert cogenloop.run(city.with_name("paper.yaml")).summary["max_supply_c"] == pytest.approx(140, abs=3)


def test_six_node_rolling():
    assert_findings(cogenloop.compare("six-node").summary, {"async": near(imbalance_mwh=0, failed_solves=0)})


@pytest.mark.slow
def test_city_rolling(city):
    table = cogenloop.compare(city, workers=1).summary
    assert_findings(table, {"async": near(imbalance_mwh=0), "sync-slow": near(imbalance_mwh=93.2)})
    assert table["temperature_violation_kh"].idxmax() == "sync-fast"


def test_the_papers_studies(tmp_path):
    tables = cogenloop.paper("six-node", out=tmp_path)
    assert tables["table2"]["cost"].tolist() == pytest.approx([17547.970] * 2, rel=1e-6)
    assert tables["figure11"].loc[6, "identical_cost"] == pytest.approx(17598.35, rel=1e-6)
    assert tables["table3"]["imbalance_mwh"].tolist() == pytest.approx([0, 18.15], abs=0.01)
    assert tables["table4"].loc["pinned", "status"].tolist() == ["optimal", "optimal", "infeasible", "limits broken"]
    assert "Figure 17" in (tmp_path / "report.html").read_text()
    assert list(cogenloop.open_result(tmp_path)) == list(tables)


def test_the_papers_studies_are_refused_for_sites():
    with pytest.raises(cogenloop.InputError, match=r"heat\.sites.*about sources at nodes.*`compare`"):
        cogenloop.paper("town")
