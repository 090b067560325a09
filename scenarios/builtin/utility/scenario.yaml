# The town with the physics of real water: substations that are heat exchangers, a stratified tank on a hot header, a
# condensing boiler, and a bypass that keeps the harbour's main warm. For a year, see the case `utility-year`.
extends: town
name: utility

heat:
  exchanger: {heat_mw: 1, supply_c: 110, secondary_supply_c: 65, secondary_return_c: 40, base_c: 38}
  sites:
    - {name: works, header_c: 95}
    - {name: harbour, keep_warm_kg_per_s: 1}

units:
  - {name: tank, hot_c: 98, cold_c: 40}
  - {name: gas_boiler, fuel: {per_return_k: 0.003, return_c: 45}}

controller:
  # The coolest curve at which both baselines hold through `utility-year`. In summer the village's 65 °C sets it.
  curve:
    - {outdoor_c: -10, supply_c: 111}
    - {outdoor_c: -5, supply_c: 106}
    - {outdoor_c: 0, supply_c: 96}
    - {outdoor_c: 7, supply_c: 83}
