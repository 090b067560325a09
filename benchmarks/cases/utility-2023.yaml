# Overrides that make `single-bus` a fair baseline on `utility-2023`. Its real demand peaks in milder weather than that
# of `utility-year`, so the pumps need a hotter curve. `raise_for_pumps` on the curve of `utility` costs about the same.
controller:
  curve:
    - {outdoor_c: -4, supply_c: 108}
    - {outdoor_c: 3, supply_c: 103}
    - {outdoor_c: 9, supply_c: 87}
    - {outdoor_c: 12, supply_c: 83}
    - {outdoor_c: 16, supply_c: 87}
