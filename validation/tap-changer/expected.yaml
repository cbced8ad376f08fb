why: In each step just one whole tap position keeps the busbar in its band.
source: |
  The AC flow of each step at each of the 13 positions. tests/networks/power/test_taps.py repeats that
  enumeration in pandapower.
command: schedule
objective: 2125.4819695704696
values:
- table: power_transformers
  where: {transformer: main}
  column: tap_position
  by_step: [0.0, -2.0, -3.0]
