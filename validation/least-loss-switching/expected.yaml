why: 'Baran and Wu''s feeder. The tariff cancels the demand, which leaves the least radial loss: 139.551 kW.'
source: |
  The feeder is that of Baran and Wu (1989). The least loss, with lines 7, 9, 14, 32 and 37 open, is the one
  that the literature on reconfiguration reports for it. At 1,055 a MWh, 139.551 kW cost 147.226.
command: schedule
objective: 147.226305
values:
- table: power_lines
  where: {line: l7}
  column: closed
  by_step: [0.0]
- table: power_lines
  where: {line: l9}
  column: closed
  by_step: [0.0]
- table: power_lines
  where: {line: l14}
  column: closed
  by_step: [0.0]
- table: power_lines
  where: {line: l32}
  column: closed
  by_step: [0.0]
- table: power_lines
  where: {line: l37}
  column: closed
  by_step: [0.0]
