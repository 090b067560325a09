"""The units that need more than a `Machine`, and the one place that chooses among them.

Some have an output that only a network can settle. Their machine knows what was set, and the network records the rest.
"""

import math
from typing import Any

from cogenloop.domain.profile import as_profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import Boiler, HeatSource, HeatTank, Store, TieLine, Unit
from cogenloop.simulators.profiles import Cursor
from cogenloop.simulators.units.channels import Channel
from cogenloop.simulators.units.machine import Machine, Surroundings
from cogenloop.simulators.units.stores import StoreMachine


def machine_for(unit: Unit, surroundings: Surroundings) -> Machine:
    balancing = surroundings.scenario.balancing_site
    match unit:
        case HeatTank() if balancing and unit.site == balancing.name:
            return BalancingTank(unit, surroundings)
        case HeatTank(is_stratified=True):
            return SettledBySite(unit, surroundings)
        case Store():
            return StoreMachine(unit, surroundings)
        case Boiler() if unit in surroundings.scenario.backup:
            return SettledBySite(unit, surroundings)
        case HeatSource(follows="temperature", site=None):
            return TemperatureFollower(unit, surroundings)
        case TieLine():
            return TieMachine(unit, surroundings)
    return Machine(unit, surroundings)


class TieMachine(Machine):
    """It pays for what was set. If it settles, the grid records its real flow and the CO₂ of that."""

    unit: TieLine

    def __init__(self, unit: TieLine, surroundings: Surroundings) -> None:
        super().__init__(unit, surroundings)
        self._price, self._settles = Cursor(unit.price_per_mwh), unit.settles
        self._fees = [Cursor(as_profile(fee)) for fee in (unit.import_fee_per_mwh, unit.export_fee_per_mwh)]

    def _rates(self, now_s: float) -> tuple[float, float, float]:
        tie, p_mw = self.unit, self.p_mw
        import_fee, export_fee = (fee.at(now_s) for fee in self._fees)
        fee_per_mwh = import_fee if p_mw > 0 else -export_fee
        cost_per_h = super()._rates(now_s)[0] + (self._price.at(now_s) + fee_per_mwh) * p_mw
        return cost_per_h, 0.0, 0.0 if self._settles else tie.co2_t_per_mwh * max(p_mw, 0.0)

    def due_s(self, now_s: float) -> float:
        return min(super().due_s(now_s), self._price.until_s, *(fee.until_s for fee in self._fees))

    def recorded(self) -> dict[str, float]:
        return {f"{self.unit.name}.set_p_mw": self.p_mw} if self._settles else super().recorded()


class SettledBySite(Machine):
    """A backup boiler or a stratified tank. Its site starts from the heat that was set, and records the real one."""

    @property
    def stream_mw(self) -> float:
        return 0.0

    def _rates(self, now_s: float) -> tuple[float, float, float]:
        return 0.0, 0.0, 0.0

    def recorded(self) -> dict[str, float]:
        return self._state()

    def readings(self, now_s: float) -> dict[str, float]:
        as_set = {} if math.isnan(self.heat_mw) else {f"{self.unit.name}.set_heat_mw": self.heat_mw}
        return super().readings(now_s) | as_set


class BalancingTank(Machine):
    """Its site moves it, and keeps its content. It ignores commands."""

    def _channels(self, unit: Any, scenario: Scenario) -> dict[str, Channel]:
        return {}

    def _rates(self, now_s: float) -> tuple[float, float, float]:
        return 0.0, 0.0, 0.0

    def readings(self, now_s: float) -> dict[str, float]:
        return {f"{self.unit.name}.held_s": 0.0}


class TemperatureFollower(Machine):
    """A source whose heat is known only once the water has moved. `Followers` records that, its power and its cost."""

    def _channels(self, unit: Any, scenario: Scenario) -> dict[str, Channel]:
        channels = super()._channels(unit, scenario)
        channels["supply_c"] = Channel(hold_s=channels.pop("heat_mw").hold_s)
        return channels

    @property
    def stream_mw(self) -> float:
        return math.inf if self.running else 0.0

    def _may_stop(self) -> bool:
        return True

    def _move(self, now_s: float, disturbed: bool) -> None:
        if self._power:
            self._power.move(now_s, -math.inf, math.inf)

    def _rates(self, now_s: float) -> tuple[float, float, float]:
        return 0.0, 0.0, 0.0

    def _set_supply_c(self, quantity: str) -> dict[str, float]:
        supply_c = self.channels["supply_c"].accepted
        return {} if math.isnan(supply_c) else {f"{self.unit.name}.{quantity}": supply_c}

    def outputs(self) -> dict[str, float]:
        outputs = self._set_supply_c("supply_c") | self._state()
        if self._power and not math.isnan(self._power.accepted):
            outputs[f"{self.unit.name}.set_p_mw"] = self._power.level
        if self._cop:
            outputs[f"{self.unit.name}.p_per_heat"] = self._p_per_heat
        return outputs

    def recorded(self) -> dict[str, float]:
        return self._state()

    def readings(self, now_s: float) -> dict[str, float]:
        return super().readings(now_s) | self._set_supply_c("set_supply_c")
