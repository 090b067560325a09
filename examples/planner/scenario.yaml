# The village of the first tutorial, trading a day ahead. tools/planner_files.py makes up its data and its logs.
extends: ../tutorial/scenario.yaml
time: {start: 2026-02-03 11:00, duration: 37h, electric_step: 1h}

heat:
  loads:
    - {name: centre, heat_mw: data.csv#demand}
    - {name: estate, heat_mw: data.csv#demand}
  sites:
    - {name: works, initial_supply_c: 88}

units:
  - name: market
    price_per_mwh: data.csv#price
    day_ahead: {gate_closure: "12:00", gap_fee_per_mwh: 40}

controller: {kind: single-bus, horizon: 36h, replan: 12h, curve: [{outdoor_c: 0, supply_c: 88}], gap: 0.002}
