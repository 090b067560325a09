"""How much a run has asked of a tank that has no temperature."""

import pandas as pd

from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatTank


class IdealTank:
    """Follows the mean temperature at which its content was charged; at the start, that is its header's."""

    def __init__(self, scenario: Scenario, tank: HeatTank) -> None:
        self._name, self._site, self._least_mw = tank.name, scenario.site_of(tank), scenario.tolerances.power_mw
        self._feed = next(feed for feed in scenario.feeds if feed.name == (tank.site or tank.source))
        self._stored_mwh, self._charged_c = tank.start_mwh, self._feed.start_supply_c
        if self._site:
            self._charged_c = float(self._site.header_at(self._charged_c))
        self.lift_k = 0.0
        """The most by which water that it gave was hotter than that."""

    def follow(self, series: pd.DataFrame) -> None:
        keys = [f"{self._name}.heat_mw", f"{self._name}.stored_mwh", f"{self._feed.name}.supply_c"]
        heats_mw, contents_mwh, supplies_c = series.reindex(columns=keys).to_numpy(float).T
        headers_c = self._site.header_at(supplies_c) if self._site else supplies_c
        for heat_mw, stored_mwh, supply_c, header_c in zip(heats_mw, contents_mwh, supplies_c, headers_c, strict=True):
            if heat_mw > self._least_mw:
                self.lift_k = max(self.lift_k, float(supply_c - self._charged_c))
            elif stored_mwh > self._stored_mwh:
                self._charged_c += (header_c - self._charged_c) * (1 - self._stored_mwh / stored_mwh)
            self._stored_mwh = stored_mwh
