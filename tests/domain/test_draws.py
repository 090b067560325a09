import numpy as np
import pytest

import cogenloop
from cogenloop.domain.draws import drawn_truth
from cogenloop.domain.snapshot import fingerprint
from tests.cases import generator, one_bus, scenario

EDGES_S = 900 * np.arange(97)


def factors(stated, truth):
    means = {key: profile.means(EDGES_S) for key, profile in stated.profiles().items()}
    return {key: truth.profiles()[key].means(EDGES_S)[x != 0] / x[x != 0] for key, x in means.items()}


def test_the_error_has_its_deviation_from_the_first_step_on_and_its_correlation_time():
    sections = {"grid": one_bus(10), "uncertainty": {"town.p_mw": 0.08}, "forecast": {"correlation_time": "2h"}}
    stated = scenario([generator()], 4, **sections)
    errors = np.array([drawn_truth(stated, k).power_loads[0].p_mw.means(EDGES_S[:17]) / 10 - 1 for k in range(1500)])
    # Three standard errors of each estimate.
    assert errors[:, [0, -1]].mean(axis=0) == pytest.approx(0, abs=0.0062)
    assert errors[:, [0, -1]].std(axis=0) == pytest.approx(0.08, abs=0.0044)
    assert np.corrcoef(errors[:, 0], errors[:, 8])[0, 1] == pytest.approx(np.exp(-1), abs=0.067)


def test_profiles_under_one_entry_share_an_error_and_others_stay():
    uncertainty = {"*.heat_mw": 0.1, "mill_heat.heat_mw": 0, "heat_pump.cop.source_c": 0.1, "fuels.gas.*": 0.2}
    stated = cogenloop.load("town", {"uncertainty": uncertainty})
    drawn = factors(stated, drawn_truth(stated, 0))
    assert drawn["centre_heat.heat_mw"] == pytest.approx(drawn["hill_heat.heat_mw"])
    changed = {key for key, factor in drawn.items() if not np.allclose(factor, 1)}
    loads = {f"{load.name}.heat_mw" for load in stated.heat_loads[1:]}
    assert changed == loads | {"heat_pump.cop.source_c", "fuels.gas.price_per_mwh"}


def test_no_two_seeds_share_a_draw():
    stated = scenario([generator()], grid=one_bus(10), uncertainty={"town.p_mw": 0.1})
    truths = [drawn_truth(stated.model_copy(update={"seed": seed}), k) for seed in (0, 1, 0) for k in (0, 1)]
    assert len(set(map(fingerprint, truths))) == 4
