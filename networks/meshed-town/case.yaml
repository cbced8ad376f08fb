# A town whose three networks each run in a ring. Every figure is assumed.
# `multinet schedule meshed-town --gap 0.01` plans its day in seconds. A closer proof takes a minute,
# and stops short of the default gap. `multinet simulate meshed-town` runs the setpoints.
format: 1
name: meshed-town
description: Rings of power, gas and heat, with a transformer, two regulators and two heat plants.
currency: EUR
time: {steps: 8, step_minutes: 180}
profiles:
  spot: [38, 25, 95, 70, 20, 85, 150, 75]
  life: [0.5, 0.55, 0.9, 0.85, 0.8, 0.9, 1.0, 0.7]
  cold: [0.8, 0.9, 1.0, 0.85, 0.7, 0.8, 0.95, 0.85]
  shift: [0, 0, 1, 1, 1, 1, 0, 0]  # the works stand idle at night

power:
  nodes:  # x and y place a node on the report's map
  - {name: grid, vn_kv: 110, slack_vm_pu: 1.0, x: -2, y: 0}
  - &bus {name: substation, vn_kv: 20, min_vm_pu: 0.95, max_vm_pu: 1.05, x: -1, y: 0}
  - {<<: *bus, name: north, x: 0, y: 1.2}
  - {<<: *bus, name: harbour, x: 1.2, y: -0.4}
  - {<<: *bus, name: south, x: 0, y: -1.2}
  transformers:
  - {name: main, from: grid, to: substation, sn_mva: 16, vk_percent: 11, vkr_percent: 0.5,
     pfe_kw: 12, i0_percent: 0.2, shift_degree: 150, tap_position: -1, tap_step_percent: 1.5}
  lines:
  - {name: north-cable, from: substation, to: north, r_ohm: 0.6, x_ohm: 0.4, c_nf: 750, max_i_ka: 0.25}
  - {name: quay-cable, from: north, to: harbour, r_ohm: 0.8, x_ohm: 0.5, c_nf: 1000, max_i_ka: 0.2}
  - {name: dock-cable, from: harbour, to: south, r_ohm: 0.6, x_ohm: 0.4, c_nf: 750, max_i_ka: 0.2}
  - {name: south-cable, from: south, to: substation, r_ohm: 1.0, x_ohm: 0.6, c_nf: 1250, max_i_ka: 0.25}

gas:
  nodes:
  - {name: gate, slack_p_bara: 16, x: 0, y: -0.2}
  - &junction {name: west, min_p_bara: 3, max_p_bara: 5, x: -1.5, y: 0}
  - {<<: *junction, name: east, x: 1.3, y: 0.2}
  - {<<: *junction, name: north, x: 0, y: 1.2}
  - {<<: *junction, name: south, x: 0, y: -1.2}
  regulators:  # the east station opens only once the ring has sagged to its setting
  - {name: west-station, from: gate, to: west, outlet_p_bara: 4}
  - {name: east-station, from: gate, to: east, outlet_p_bara: 3.7}
  pipes:
  - &main {name: west-north, from: west, to: north, length_m: 2500, diameter_mm: 100, roughness_mm: 0.1}
  - {<<: *main, name: north-east, from: north, to: east, length_m: 1800}
  - {<<: *main, name: east-south, from: east, to: south, length_m: 2200}
  - {<<: *main, name: south-west, from: south, to: west, length_m: 3000}

heat:
  ambient_c: 6
  min_dp_bar: 0.8
  nodes:
  - &station {name: north, min_supply_c: 70, max_supply_c: 90}
  - {<<: *station, name: centre}
  - {<<: *station, name: harbour}
  - {<<: *station, name: south}
  - {<<: *station, name: works}
  pipes:
  - &trunk {name: high-street, from: north, to: centre, length_m: 900, diameter_mm: 150, u_w_per_m_k: 0.3,
            max_flow_kg_s: 30}
  - {<<: *trunk, name: quay-road, from: centre, to: harbour, length_m: 700}
  - {<<: *trunk, name: dock-road, from: harbour, to: south, length_m: 800}
  - {<<: *trunk, name: ring-road, from: south, to: north, length_m: 1400}
  - {name: works-spur, from: south, to: works, length_m: 300, diameter_mm: 80, u_w_per_m_k: 0.22}
  pumps:
  - {name: north-pump, node: north, efficiency: 0.7, power_node: north, max_dp_bar: 8}
  - {name: harbour-pump, node: harbour, efficiency: 0.7, power_node: harbour, max_dp_bar: 8}

devices:
- {type: market, name: power-market, carrier: power, node: grid, price_per_mwh: spot, max_sell_mw: 10,
   co2_t_per_mwh: 0.35}
- {type: market, name: gas-market, carrier: gas, node: gate, price_per_mwh: 34, co2_t_per_mwh: 0.2}

- {type: chp, name: chp, power_node: north, gas_node: north, heat_node: north, min_power_mw: 1,
   max_power_mw: 3, power_efficiency: 0.4, heat_efficiency: 0.45, start_cost: 40, setpoint_mw: 1.5}
- {type: gas_boiler, name: peak-boiler, gas_node: north, heat_node: north, max_heat_mw: 5,
   efficiency: 0.92, slack: true}
- {type: electric_boiler, name: harbour-boiler, power_node: harbour, heat_node: harbour,
   max_power_mw: 4, cop: 0.99}
- {type: renewable, name: solar, node: south, max_mw: 3, irradiance_w_per_m2: [0, 0, 100, 450, 500, 150, 0, 0]}

- {type: load, name: north-homes, carrier: power, node: north, p_mw: 2.5, q_mvar: 0.7, profile: life}
- {type: load, name: port, carrier: power, node: harbour, p_mw: 2, q_mvar: 0.8, profile: life}
- {type: load, name: south-homes, carrier: power, node: south, p_mw: 2, q_mvar: 0.5, profile: life}
- {type: load, name: east-stoves, carrier: gas, node: east, p_mw: 3, profile: cold}
- {type: load, name: south-stoves, carrier: gas, node: south, p_mw: 4, profile: cold}
- {type: load, name: centre-flats, carrier: heat, node: centre, p_mw: 2.4, profile: cold, return_c: 45}
- {type: load, name: south-flats, carrier: heat, node: south, p_mw: 1.8, profile: cold, return_c: 40}
- {type: load, name: works, carrier: heat, node: works, p_mw: 0.6, profile: shift, drop_k: 30}
