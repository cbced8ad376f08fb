# The town's networks, its customers and their rooftop PV, for a year. case.yaml adds the plant.
format: 1
name: town
currency: EUR
time: {start: 2029-01-01, steps: 8760, step_minutes: 60}
profiles: year.csv
curves:
- {name: heating, of: outdoor, points: [[-12, 1], [16, 0.14]]}  # share of the design load
- {name: heating-curve, of: outdoor, points: [[-12, 80], [16, 68]]}
- {name: plant-supply, of: outdoor, points: [[-12, 92], [16, 82]]}
- {name: river, of: outdoor, points: [[0, 4], [25, 20]]}
- {name: spot-and-fees, of: spot, points: [[0, 25], [1000, 1025]]}

power:
  nodes: power_nodes.csv
  lines: power_lines.csv
  transformers:
  - {name: substation, from: hv, to: b0, sn_mva: 16, vk_percent: 12, vkr_percent: 0.3, pfe_kw: 8.8}
gas:
  nodes: gas_nodes.csv
  pipes: gas_pipes.csv
heat:
  ambient_c: 10
  min_dp_bar: 0.8
  nodes: heat_nodes.csv
  pipes: heat_pipes.csv
  pumps:
  - {name: works-pump, node: h0, power_node: b0, efficiency: 0.72, max_dp_bar: 7}
  - {name: river-pump, node: h13, power_node: b22, efficiency: 0.72, max_dp_bar: 7}
devices: customers.csv
