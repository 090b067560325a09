# A made-up town on a ring main, fed from two sides: a CHP unit with a tank in the north, and a heat pump and a peak
# boiler in the south. It has wind, can export, and pays for pumping. The profiles run a day beyond the run.
format: 1
name: looped
time: {start: 2026-03-10 00:00, timezone: UTC, duration: 24h, electric_step: 15min, heat_step: 1h}

grid:
  slack_bus: substation
  lines:
    - {name: north_line, from: substation, to: north_bus, r_pu: 0.03, x_pu: 0.12, limit_mw: 16}
    - {name: south_line, from: substation, to: south_bus, r_pu: 0.04, x_pu: 0.15, limit_mw: 14}
    - {name: town_north_line, from: north_bus, to: town_bus, r_pu: 0.02, x_pu: 0.08, limit_mw: 14}
    - {name: town_south_line, from: south_bus, to: town_bus, r_pu: 0.03, x_pu: 0.10, limit_mw: 12}
  loads:
    - {name: town, bus: town_bus, p_mw: profiles.csv#town_p, power_factor: 0.97}
    - {name: industry, bus: south_bus, p_mw: profiles.csv#industry_p, power_factor: 0.92}

heat:
  ambient_c: 6
  pumps: {efficiency: 0.72, load_head_kpa: 60, head_max_kpa: 1200, price_per_mwh: 90}
  pipes:
    - {name: north_main, from: north, to: a, length_m: 1800, diameter_m: 0.25, loss_w_per_m_k: 0.30}
    - {name: ring_ab, from: a, to: b, length_m: 1300, diameter_m: 0.20, loss_w_per_m_k: 0.25}
    - {name: ring_bc, from: b, to: c, length_m: 1100, diameter_m: 0.15, loss_w_per_m_k: 0.22}
    - {name: ring_cd, from: c, to: d, length_m: 1200, diameter_m: 0.15, loss_w_per_m_k: 0.22}
    - {name: ring_da, from: d, to: a, length_m: 1500, diameter_m: 0.20, loss_w_per_m_k: 0.25}
    - {name: south_main, from: south, to: c, length_m: 900, diameter_m: 0.20, loss_w_per_m_k: 0.25}
    - {name: harbour_branch, from: d, to: e, length_m: 800, diameter_m: 0.15, loss_w_per_m_k: 0.20}
  loads:
    - {name: centre, node: b, heat_mw: profiles.csv#centre_heat, flow_kg_per_s: 56,
       supply_min_c: 70, supply_max_c: 105, return_min_c: 35, return_max_c: 75}
    - {name: estate, node: c, heat_mw: profiles.csv#estate_heat, flow_kg_per_s: 43,
       supply_min_c: 70, supply_max_c: 105, return_min_c: 35, return_max_c: 75}
    - {name: campus, node: d, heat_mw: profiles.csv#campus_heat, flow_kg_per_s: 34,
       supply_min_c: 70, supply_max_c: 105, return_min_c: 35, return_max_c: 75}
    - {name: harbour, node: e, heat_mw: profiles.csv#harbour_heat, flow_kg_per_s: 27,
       supply_min_c: 70, supply_max_c: 105, return_min_c: 35, return_max_c: 75}

units:
  - name: chp
    kind: chp
    bus: north_bus
    node: north
    corners:
      - {p_mw: 3, heat_mw: 0}
      - {p_mw: 2.5, heat_mw: 5}
      - {p_mw: 11, heat_mw: 22}
      - {p_mw: 14.5, heat_mw: 0}
    cost: {fixed: 90, p: 52, pp: 0.30, h: 9, hh: 0.03, ph: 0.04}
    p_ramp_mw_per_h: 24
    heat_ramp_mw_per_h: 14
    flow_kg_per_s: 100
    supply_max_c: 105
    initial_supply_c: 85
  - {name: tank, kind: heat_tank, source: chp, capacity_mwh: 40, charge_max_mw: 8, discharge_max_mw: 8,
     loss_per_h: 0.001}
  - {name: heat_pump, kind: heat_pump, bus: south_bus, node: south, heat_max_mw: 8, cop: 3, cost: {h: 2},
     flow_kg_per_s: 45, supply_max_c: 88, initial_supply_c: 80}
  - {name: peak_boiler, kind: boiler, node: south, heat_max_mw: 8, cost: {h: 42, hh: 0.1},
     flow_kg_per_s: 15, supply_max_c: 105, initial_supply_c: 80}
  - {name: wind, kind: wind, bus: south_bus, available_mw: profiles.csv#wind, cost: {p: 1}}
  - {name: tie, kind: tie_line, bus: substation, p_min_mw: -5, p_max_mw: 15, price_per_mwh: profiles.csv#price}
