format: 1
name: stored
time: {start: 2026-03-29 00:00, timezone: Europe/Berlin, duration: 4h}
controller: {horizon: 3h}
forecast: {kind: noisy}
sensors: {temperature_k: 0.1}
events:
  - {kind: late_commands, unit: tie, at: 90min, duration: 1h, delay: 20min}
grid:
  lines: [{name: link, from: a, to: b, x_pu: 0.1, limit_mw: 9}]
  loads: [{name: town, bus: b, p_mw: profiles.csv#power}]
heat:
  pipes: [{name: main, from: plant, to: street, length_m: 900, diameter_m: 0.3, loss_w_per_m_k: 0.2}]
  loads: [{name: homes, node: street, heat_mw: profiles.csv#heat, flow_kg_per_s: 60, supply_min_c: 75}]
units:
  - {name: chp, kind: chp, bus: a, node: plant, flow_kg_per_s: 60, supply_max_c: 105, initial_supply_c: 90,
     corners: [{p_mw: 0, heat_mw: 0}, {p_mw: 6, heat_mw: 12}], cost: {p: 30, h: 8}}
  - {name: tank, kind: heat_tank, source: chp, capacity_mwh: 4, charge_max_mw: 2, discharge_max_mw: 2}
  - {name: tie, kind: tie_line, bus: a, price_per_mwh: 45}
