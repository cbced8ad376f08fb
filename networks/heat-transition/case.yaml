# Run it with `multinet design heat-transition`. Every figure is assumed.
format: 1
extends: town.yaml
name: heat-transition
description: A town of 101 nodes chooses what replaces its gas boilers, over a year.
co2: {price_per_t: 150}

devices:
- {type: market, name: grid, carrier: power, node: hv, price_per_mwh: spot-and-fees,
   sell_price_per_mwh: spot, max_sell_mw: 16}
- {type: market, name: city-gate, carrier: gas, node: g0, price_per_mwh: 45}
- {type: gas_boiler, name: boilers, gas_node: g2, heat_node: h0, max_heat_mw: 12, efficiency: 0.92,
   co2_t_per_mwh: 0.202, slack: true}
# Not built yet. The river is the warmer source in winter, but lies at the end of a thin main.
- {type: heat_pump, name: river-heat-pump, power_node: b22, heat_node: h13, max_heat_mw: 0,
   source_c: river, carnot_efficiency: 0.6, supply_c: plant-supply}
- {type: heat_pump, name: air-heat-pump, power_node: b0, heat_node: h0, max_heat_mw: 0,
   source_c: outdoor, carnot_efficiency: 0.52, supply_c: plant-supply}
- {type: renewable, name: solar-park, node: b34, max_mw: 0, profile: sun}

design:
  discount_rate: 0.05
  investments:
  - {name: river-heat-pump, field: devices.river-heat-pump.max_heat_mw, max: 10, lifetime_years: 25,
     cost_per_unit: 800000, fixed_cost: 500000, upkeep_fraction: 0.02}
  - {name: air-heat-pump, field: devices.air-heat-pump.max_heat_mw, max: 10, lifetime_years: 20,
     cost_per_unit: 700000, upkeep_fraction: 0.02}
  - {name: solar-park, field: devices.solar-park.max_mw, max: 20, lifetime_years: 25,
     cost_per_unit: 700000, upkeep_fraction: 0.015}
  options:
  - name: wider-main
    cost: 600000
    lifetime_years: 40
    set:
      heat.pipes.h9-11.diameter_mm: 160.3
      heat.pipes.h9-11.max_flow_kg_s: 49
      heat.pipes.h11-13.diameter_mm: 160.3
      heat.pipes.h11-13.max_flow_kg_s: 49
