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
  # Up to 9 °C, as cool as the pumps allow through `utility-year`, to 2 K. In summer the water cools for many hours on
  # its way to the village, which needs 65 °C; a cooler supply then keeps the heat pump off, and saves nothing.
  curve:
    - {outdoor_c: -8, supply_c: 108}
    - {outdoor_c: -4, supply_c: 103}
    - {outdoor_c: 9, supply_c: 78}
    - {outdoor_c: 15, supply_c: 87}
