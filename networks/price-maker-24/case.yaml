# The operator of price-maker-6, at bus 20 of the IEEE reliability test system.
# README.md marks each figure as printed, derived or assumed.
format: 1
name: price-maker-24
description: The operator of price-maker-6 in a market of 24 buses and 12 producers.

extends: price-maker-6
changes: {wholesale: null, devices.power-market.wholesale_node: b20}

profiles:
  system-load: [1775.835, 1669.815, 1590.3, 1563.795, 1563.795, 1590.3, 1961.37, 2279.43,
    2517.975, 2544.48, 2544.48, 2517.975, 2517.975, 2517.975, 2464.965, 2464.965, 2623.995,
    2650.5, 2650.5, 2544.48, 2411.955, 2199.915, 1934.865, 1669.815]

wholesale:
  nodes: [
    {name: b1}, {name: b2}, {name: b3}, {name: b4}, {name: b5}, {name: b6},
    {name: b7}, {name: b8}, {name: b9}, {name: b10}, {name: b11}, {name: b12},
    {name: b13}, {name: b14}, {name: b15}, {name: b16}, {name: b17}, {name: b18},
    {name: b19}, {name: b20}, {name: b21}, {name: b22}, {name: b23}, {name: b24}]
  lines:
  - {name: b1-b2, from: b1, to: b2, x_pu: 0.0146, max_mw: 175}
  - {name: b1-b3, from: b1, to: b3, x_pu: 0.2253, max_mw: 175}
  - {name: b1-b5, from: b1, to: b5, x_pu: 0.0907, max_mw: 350}
  - {name: b2-b4, from: b2, to: b4, x_pu: 0.1356, max_mw: 175}
  - {name: b2-b6, from: b2, to: b6, x_pu: 0.205, max_mw: 175}
  - {name: b3-b9, from: b3, to: b9, x_pu: 0.1271, max_mw: 175}
  - {name: b3-b24, from: b3, to: b24, x_pu: 0.084, max_mw: 400}
  - {name: b4-b9, from: b4, to: b9, x_pu: 0.111, max_mw: 175}
  - {name: b5-b10, from: b5, to: b10, x_pu: 0.094, max_mw: 350}
  - {name: b6-b10, from: b6, to: b10, x_pu: 0.0642, max_mw: 175}
  - {name: b7-b8, from: b7, to: b8, x_pu: 0.0652, max_mw: 350}
  - {name: b8-b9, from: b8, to: b9, x_pu: 0.1762, max_mw: 175}
  - {name: b8-b10, from: b8, to: b10, x_pu: 0.1762, max_mw: 175}
  - {name: b9-b11, from: b9, to: b11, x_pu: 0.084, max_mw: 400}
  - {name: b9-b12, from: b9, to: b12, x_pu: 0.084, max_mw: 400}
  - {name: b10-b11, from: b10, to: b11, x_pu: 0.084, max_mw: 400}
  - {name: b10-b12, from: b10, to: b12, x_pu: 0.084, max_mw: 400}
  - {name: b11-b13, from: b11, to: b13, x_pu: 0.0488, max_mw: 500}
  - {name: b11-b14, from: b11, to: b14, x_pu: 0.0426, max_mw: 500}
  - {name: b12-b13, from: b12, to: b13, x_pu: 0.0488, max_mw: 500}
  - {name: b12-b23, from: b12, to: b23, x_pu: 0.0985, max_mw: 500}
  - {name: b13-b23, from: b13, to: b23, x_pu: 0.0884, max_mw: 250}
  - {name: b14-b16, from: b14, to: b16, x_pu: 0.0594, max_mw: 250}
  - {name: b15-b16, from: b15, to: b16, x_pu: 0.0172, max_mw: 500}
  - {name: b15-b21, from: b15, to: b21, x_pu: 0.0249, max_mw: 400}
  - {name: b15-b24, from: b15, to: b24, x_pu: 0.0529, max_mw: 500}
  - {name: b16-b17, from: b16, to: b17, x_pu: 0.0263, max_mw: 500}
  - {name: b16-b19, from: b16, to: b19, x_pu: 0.0234, max_mw: 500}
  - {name: b17-b18, from: b17, to: b18, x_pu: 0.0143, max_mw: 500}
  - {name: b17-b22, from: b17, to: b22, x_pu: 0.1069, max_mw: 500}
  - {name: b18-b21, from: b18, to: b21, x_pu: 0.0132, max_mw: 1000}
  - {name: b19-b20, from: b19, to: b20, x_pu: 0.0203, max_mw: 1000}
  - {name: b20-b23, from: b20, to: b23, x_pu: 0.0112, max_mw: 1000}
  - {name: b21-b22, from: b21, to: b22, x_pu: 0.0692, max_mw: 500}
  offers:
  - {name: g1, node: b1, max_mw: 152, price_per_mwh: 13.32}
  - {name: g2, node: b2, max_mw: 152, price_per_mwh: 13.32}
  - {name: g3, node: b7, max_mw: 350, price_per_mwh: 20.7}
  - {name: g4, node: b13, max_mw: 591, price_per_mwh: 20.93}
  - {name: g5, node: b15, max_mw: 60, price_per_mwh: 26.11}
  - {name: g6, node: b15, max_mw: 155, price_per_mwh: 10.52}
  - {name: g7, node: b16, max_mw: 155, price_per_mwh: 10.52}
  - {name: g8, node: b18, max_mw: 400, price_per_mwh: 6.02}
  - {name: g9, node: b21, max_mw: 400, price_per_mwh: 5.47}
  - {name: g10, node: b22, max_mw: 300, price_per_mwh: 0}
  - {name: g11, node: b23, max_mw: 310, price_per_mwh: 10.52}
  - {name: g12, node: b23, max_mw: 350, price_per_mwh: 10.89}
  demands:  # each bus's share of the system's load
  - {name: d1, node: b1, p_mw: 0.038, profile: system-load}
  - {name: d2, node: b2, p_mw: 0.034, profile: system-load}
  - {name: d3, node: b3, p_mw: 0.063, profile: system-load}
  - {name: d4, node: b4, p_mw: 0.026, profile: system-load}
  - {name: d5, node: b5, p_mw: 0.025, profile: system-load}
  - {name: d6, node: b6, p_mw: 0.048, profile: system-load}
  - {name: d7, node: b7, p_mw: 0.044, profile: system-load}
  - {name: d8, node: b8, p_mw: 0.06, profile: system-load}
  - {name: d9, node: b9, p_mw: 0.061, profile: system-load}
  - {name: d10, node: b10, p_mw: 0.068, profile: system-load}
  - {name: d13, node: b13, p_mw: 0.093, profile: system-load}
  - {name: d14, node: b14, p_mw: 0.068, profile: system-load}
  - {name: d15, node: b15, p_mw: 0.111, profile: system-load}
  - {name: d16, node: b16, p_mw: 0.035, profile: system-load}
  - {name: d18, node: b18, p_mw: 0.117, profile: system-load}
  - {name: d19, node: b19, p_mw: 0.064, profile: system-load}
  - {name: d20, node: b20, p_mw: 0.045, profile: system-load}
