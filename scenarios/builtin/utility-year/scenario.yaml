# The utility through the town's made-up year.
extends: town-year
name: utility-year

heat:
  exchanger: {heat_mw: 1, supply_c: 110, secondary_supply_c: 65, secondary_return_c: 40, base_c: 38}
  sites:
    - {name: works, header_c: 95}
    - {name: harbour, keep_warm_kg_per_s: 1}

units:
  - {name: tank, hot_c: 98, cold_c: 40}
  - {name: gas_boiler, fuel: {per_return_k: 0.003, return_c: 45}}

controller:
  # As cool as the pumps allow in winter, and as the village's 65 °C allows in summer.
  curve:
    - {outdoor_c: -10, supply_c: 116}
    - {outdoor_c: 0, supply_c: 100}
    - {outdoor_c: 4, supply_c: 92}
    - {outdoor_c: 9, supply_c: 83}
