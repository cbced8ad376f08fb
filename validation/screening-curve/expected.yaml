why: The day stands for a year. Base load is built as far as its running hours repay it.
source: |
  Arithmetic. The annuities are 156,123 and 40,121 for each MW. Base load saves 43 for each MWh, so it
  pays from 116,002 / 43 / 365 = 7.4 hours a day on: up to the eighth highest demand, 7.84. The peak unit
  covers the rest of 9.48. Cost: 1,224,008 + 65,799 + 365·(25·135.21 + 68·6.55) = 2,686,169.
command: design
objective: 2686168.973966851
sizes: {base: 7.84, peak: 1.6400000000000006}
