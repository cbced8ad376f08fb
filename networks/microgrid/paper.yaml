# Tables 4 to 6 of Lekvan et al. (2021) on this case:  multinet sweep microgrid --study paper
# `reference` is the paper's total, in dollars where it prints cents.
format: 1
name: Lekvan et al. (2021), Tables 4 to 6
description: >-
  The paper prints no figures for its stores, its cars or the price's deviation, and its own totals
  do not follow from its data. Compare the changes from run to run, and not the totals.

variants:
- name: plain
  reference: 503.52
  set: &plain
    uncertainty.price_budget_h: 0
    devices.battery.in_service: false
    devices.heat-store.in_service: false
    devices.power-to-gas.in_service: false
    devices.power-demand.shift_fraction: 0
    devices.car-park.in_service: false
- name: stores
  reference: 454.65
  set: &stores
    uncertainty.price_budget_h: 0
    devices.power-demand.shift_fraction: 0
    devices.car-park.in_service: false
- name: shifting
  reference: 442.17
  set: &shifting {uncertainty.price_budget_h: 0, devices.car-park.in_service: false}
- {name: cars, reference: 425.18, set: {uncertainty.price_budget_h: 0}}
- {name: plain at Γ 8, reference: 512.17, set: {<<: *plain, uncertainty.price_budget_h: 8}}
- {name: stores at Γ 8, reference: 462.77, set: {<<: *stores, uncertainty.price_budget_h: 8}}
- {name: shifting at Γ 8, reference: 451.04, set: {<<: *shifting, uncertainty.price_budget_h: 8}}
- {name: cars at Γ 8, reference: 439.19, set: {uncertainty.price_budget_h: 8}}
- {name: cars at Γ 16, reference: 445.55, set: {uncertainty.price_budget_h: 16}}
- {name: cars at Γ 24, reference: 449.18, set: {uncertainty.price_budget_h: 24}}

groups:
- name: At a certain price (Table 4)
  variants: [plain, stores, shifting, cars]
  checks:
  - claim: Stores with power-to-gas lower the cost, and shifting lowers it further.
    variants: [plain, stores, shifting]
    trend: falling
  - claim: The cars lower it again.
    variants: [shifting, cars]
    trend: falling
    explanation: &unpaid >-
      Here the cars leave with more energy than they bring, and as in the paper nobody pays for it.
      Their trades also add to what a move in the price can cost.
- name: Against Γ (Table 5)
  variants: [cars, cars at Γ 8, cars at Γ 16, cars at Γ 24]
  checks:
  - {claim: The cost rises with Γ., trend: rising}
- name: At Γ = 8 (Table 6)
  variants: [plain at Γ 8, stores at Γ 8, shifting at Γ 8, cars at Γ 8]
  checks:
  - claim: Stores with power-to-gas, and then shifting, lower the worst case too.
    variants: [plain at Γ 8, stores at Γ 8, shifting at Γ 8]
    trend: falling
  - claim: The cars lower the worst case again.
    variants: [shifting at Γ 8, cars at Γ 8]
    trend: falling
    explanation: *unpaid
