# A made-up town on a day of hard frost. Its CHP unit trips in the morning peak and is back three hours later; until
# then the tank, the boiler and the heat in the pipes must do. No controller knows of the trip before it happens.
format: 1
name: cold-day
time: {start: 2026-02-03 00:00, timezone: UTC, duration: 24h, electric_step: 15min, heat_step: 1h}

events:
  - {name: chp_trip, kind: trip, unit: chp, at: 7h, duration: 3h}

grid:
  slack_bus: substation
  lines:
    - {name: plant_line, from: substation, to: plant_bus, r_pu: 0.02, x_pu: 0.10, limit_mw: 18}
    - {name: town_line, from: substation, to: town_bus, r_pu: 0.03, x_pu: 0.14, limit_mw: 14}
    - {name: link, from: plant_bus, to: town_bus, r_pu: 0.02, x_pu: 0.09, limit_mw: 14}
  loads:
    - {name: homes, bus: town_bus, p_mw: profiles.csv#homes_p}
    - {name: works, bus: plant_bus, p_mw: profiles.csv#works_p}

heat:
  ambient_c: 2
  outdoor_c: profiles.csv#outdoor
  pipes:
    - {name: trunk, from: plant, to: square, length_m: 3000, diameter_m: 0.30, loss_w_per_m_k: 0.35}
    - {name: hospital_road, from: square, to: hill, length_m: 1200, diameter_m: 0.25, loss_w_per_m_k: 0.28}
    - {name: suburb_road, from: hill, to: edge, length_m: 2000, diameter_m: 0.20, loss_w_per_m_k: 0.25}
    - {name: boiler_feed, from: boiler_house, to: square, length_m: 400, diameter_m: 0.20, loss_w_per_m_k: 0.25}
  loads:
    - {name: old_town, node: square, heat_mw: profiles.csv#old_town_heat, flow_kg_per_s: 64,
       supply_min_c: 80, supply_max_c: 115, return_min_c: 35, return_max_c: 80}
    - {name: hospital, node: hill, heat_mw: profiles.csv#hospital_heat, flow_kg_per_s: 26,
       supply_min_c: 85, supply_max_c: 115, return_min_c: 35, return_max_c: 80}
    - {name: suburb, node: edge, heat_mw: profiles.csv#suburb_heat, flow_kg_per_s: 45,
       supply_min_c: 80, supply_max_c: 115, return_min_c: 35, return_max_c: 80}

units:
  - name: chp
    kind: chp
    bus: plant_bus
    node: plant
    corners: [{p_mw: 2, heat_mw: 4}, {p_mw: 12, heat_mw: 24}]
    cost: {fixed: 110, p: 50, pp: 0.25, h: 12, hh: 0.02}
    p_ramp_mw_per_h: 30
    heat_ramp_mw_per_h: 14
    flow_kg_per_s: 95
    supply_max_c: 115
    initial_supply_c: 100
  - {name: tank, kind: heat_tank, source: chp, capacity_mwh: 45, initial_mwh: 30, charge_max_mw: 8,
     discharge_max_mw: 12, loss_per_h: 0.002}
  - {name: boiler, kind: boiler, node: boiler_house, heat_max_mw: 14, cost: {h: 48, hh: 0.1},
     flow_kg_per_s: 40, supply_max_c: 115, initial_supply_c: 95}
  - {name: solar, kind: solar, bus: town_bus, available_mw: profiles.csv#sun}
  - {name: battery, kind: battery, bus: town_bus, capacity_mwh: 6, charge_max_mw: 3, discharge_max_mw: 3,
     charge_efficiency: 0.95, discharge_efficiency: 0.95}
  - {name: tie, kind: tie_line, bus: substation, p_min_mw: -6, p_max_mw: 18, price_per_mwh: profiles.csv#price}
