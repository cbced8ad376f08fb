why: The dear engine runs so that either line alone can carry the rest.
source: |
  Arithmetic. One line takes in √3·10·0.12 = 2.078461 MW and loses 3·0.12²·2 = 0.0864, so the engine gives
  3.18 − 1.992061 = 1.187939 MW. Both lines together have 1 ohm, so the grid gives the P with P − P²/100 = 1.992061,
  which is 2.033408 MW. Cost: 120·1.187939 + 50·2.033408 = 244.2231.
command: schedule
objective: 244.22310716532823
values:
- table: dispatch
  where: {device: engine}
  column: p_mw
  by_step: [1.187939]
