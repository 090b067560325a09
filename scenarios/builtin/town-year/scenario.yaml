# The town through a made-up year. Heat and power are shares of their peaks. The profiles run four days beyond it.
# To settle the grid's gap, give the tie-line `imbalance_price_per_mwh: quarter_hourly.csv#imbalance_price`.
extends: town
name: town-year
time: {start: 2026-01-01 00:00, duration: 365d}

fuels:
  - {name: gas, price_per_mwh: daily.csv#gas_price}
co2_price_per_t: daily.csv#co2_price

grid:
  loads:
    - {name: docks, p_mw: quarter_hourly.csv#power}

heat:
  outdoor_c: hourly.csv#outdoor
  loads:
    - {name: mill_heat, heat_mw: hourly.csv#heat}
    - {name: centre_heat, heat_mw: hourly.csv#heat}
    - {name: school_heat, heat_mw: hourly.csv#heat}
    - {name: hospital_heat, heat_mw: hourly.csv#heat}
    - {name: north_heat, heat_mw: hourly.csv#heat}
    - {name: village_heat, heat_mw: hourly.csv#heat}
    - {name: east_heat, heat_mw: hourly.csv#heat}
    - {name: park_heat, heat_mw: hourly.csv#heat}
    - {name: quay_heat, heat_mw: hourly.csv#heat}
    - {name: oldtown_heat, heat_mw: hourly.csv#heat}
    - {name: south_heat, heat_mw: hourly.csv#heat}
    - {name: fields_heat, heat_mw: hourly.csv#heat}
    - {name: west_heat, heat_mw: hourly.csv#heat}
    - {name: barracks_heat, heat_mw: hourly.csv#heat}
    - {name: hill_heat, heat_mw: hourly.csv#heat}

units:
  - {name: heat_pump, cop: {source_c: hourly.csv#outdoor}}
  - {name: tie, price_per_mwh: hourly.csv#price}
