why: Panels pay until the voltage limit starts to curtail them at noon.
source: |
  Arithmetic. At 1.05 pu the field gives 1.05·0.05·10² / 2.14 = 2.4533 MW. A further MW costs 57,611 a year,
  and would earn under 0.4·2·80·365 = 23,360. After losses 2.3364 and 0.9615 MW arrive, which earn
  365·2·80·3.2980 = 192,602. The annuity of 2,257,944 is 144,535.
command: design
objective: -48066.1493597622
sizes: {pv: 2.453271028037383}
