# Verbier's network in one measured steady state, read from the tables of OpenDHN (R. Boghetti and J. Kämpf; CC BY 4.0).
# Put this file in the folder with those tables. The ground is that of PyDHN's test of the same case.
# The data has no costs, capacities or limits; those here are made up, so that controllers can run.
name: verbier
time: {start: 2026-01-15 00:00, duration: 24h}

heat:
  ambient_c: -2.5
  water: {density_kg_per_m3: 980, heat_capacity_j_per_kg_k: 4185}
  construction: {depth_m: 0.8, soil_w_per_m_k: 2.4}
  pipes:
    file: pipes.csv
    pairs: {column: is_supply, supply: true, return: false, suffixes: [s, r]}
    columns:
      name: pipe_id
      from: inlet_node
      to: outlet_node
      length_m: length
      diameter_m: d_int
      roughness_m: {column: roughness, unit: mm}
      construction.steel_thickness_m: t_int
      construction.insulation_thickness_m: t_ins
      construction.casing_thickness_m: t_ext
      construction.insulation_w_per_m_k: lambda_ins
      construction.above_ground: is_aerial
  loads:
    file: substations.csv
    columns: {name: sub_id, node: inlet_node}
    defaults:
      heat_mw: {file: power.csv, row: CASE1, column: "{name}", unit: W}
      flow_kg_per_s: {file: mass_flow.csv, row: CASE1, column: "{name}"}

units:
  # The meters' flows differ by 0.7%, so this plant gives what the substations take beyond the other's flow.
  - name: HS0
    kind: boiler
    node: V0s
    follows: temperature
    supply_setpoint_c: {file: supply_temperature.csv, row: CASE1, column: HS0}
    supply_max_c: 95
    heat_max_mw: 6
    cost: {h: 40}
  - name: HS1
    kind: boiler
    node: V306s
    follows: temperature
    supply_setpoint_c: {file: supply_temperature.csv, row: CASE1, column: HS1}
    flow_kg_per_s: {file: mass_flow.csv, row: CASE1, column: HS1}
    supply_max_c: 95
    heat_max_mw: 2
    cost: {h: 60}
