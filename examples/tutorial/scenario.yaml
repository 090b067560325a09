name: village
time: {start: 2026-02-03 00:00, duration: 24h}

fuels:
  - {name: gas, price_per_mwh: 38, co2_t_per_mwh: 0.2}
co2_price_per_t: 80

grid: {}

heat:
  exchanger: {heat_mw: 6.5, supply_c: 90, return_c: 47, secondary_supply_c: 65, secondary_return_c: 42}
  sites:
    - {name: works, node: works, initial_supply_c: 72, supply_max_c: 95, header_c: 92}
  pipes:
    - {name: main, from: works, to: square, length_m: 1500, nominal_size: DN200}
    - {name: branch, from: square, to: hill, length_m: 1200, nominal_size: DN125}
  loads:
    - {name: centre, node: square, heat_mw: forecast.csv#Heat demand, scale: 0.7,
       control: throttle, flow_kg_per_s: 30, supply_min_c: 65}
    - {name: estate, node: hill, heat_mw: forecast.csv#Heat demand, scale: 0.3,
       control: throttle, flow_kg_per_s: 12, supply_min_c: 65}

units:
  - name: engine
    kind: chp
    site: works
    bus: works
    corners: [{p_mw: 3, heat_mw: 4}, {p_mw: 6, heat_mw: 7}]
    fuel: {name: gas, fixed: 1.2, p: 2.2}
    commitment: {start_cost: 150, min_up: 3h}
  - {name: boiler, kind: boiler, site: works, heat_max_mw: 10, fuel: {name: gas, h: 1.08}}
  - {name: tank, kind: heat_tank, site: works, capacity_mwh: 20, initial_mwh: 8, charge_max_mw: 6, discharge_max_mw: 6,
     hot_c: 92, cold_c: 35}
  - {name: market, kind: tie_line, bus: works, p_min_mw: -6, price_per_mwh: forecast.csv#Price}
