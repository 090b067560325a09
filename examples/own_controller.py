"""A controller for six-node: heat follows the demand, and the CHP unit runs high when electricity is dear."""


class FollowDemand:
    def __init__(self, dear_per_mwh=36.0):
        self.dear_per_mwh = dear_per_mwh
        self.heat_mw = 0.0

    def decide(self, observation, forecast):
        system = observation.system
        if observation.time_s % system.time.heat_step_s == 0:
            demand_mw = sum(forecast.mean(f"{load.name}.heat_mw", 3600) for load in system.heat_loads)
            self.heat_mw = demand_mw + 0.1 * (90 - observation.measured["chp.supply_c"])
        power_mw = sum(forecast.mean(f"{load.name}.p_mw", 900) for load in system.power_loads)
        chp_mw = min(13, power_mw) if forecast.mean("tie.price_per_mwh", 900) > self.dear_per_mwh else 10
        return {"chp.heat_mw": self.heat_mw, "chp.p_mw": chp_mw, "turbine.p_mw": 0, "tie.p_mw": power_mw - chp_mw}
