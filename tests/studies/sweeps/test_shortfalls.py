"""The shop's market sells at most 10 MW, and its lights take 2 MW and then 1 MW."""

import pandas as pd

import multinet
from tests.builders import near

DEMAND = {"devices.lights.p_mw": [1, 6, 12]}


def test_a_simulated_sweep_counts_the_broken_limits(shop, tmp_path):
    multinet.sweep(shop, scale=DEMAND, simulate=True, out=tmp_path / "out", report=False)
    table = pd.read_csv(tmp_path / "out/sweep.csv")
    assert list(table["broken_limits"]) == [0, 1, 1]
    assert "device grid, steps 1-2; at worst, in step 1: power is 24 MW" in table["message"][2]


def test_a_scheduled_sweep_sums_the_unserved_demand(shop):
    lossy = multinet.load(shop).with_changes({"devices.lights.lost_load_cost_per_mwh": 900})
    table = multinet.sweep(lossy, scale=DEMAND).table
    assert list(table["unserved_mwh"]) == near([0, 2, 14 + 2])
    assert "Demand goes unserved in step 1: lights." in table["message"][1]


def test_a_finding_rests_on_no_missing_figure_and_names_the_runs_that_fall_short(shop):
    (shop / "study.yaml").write_text("""
name: study
variants:
- {name: full, scale: {devices.lights.p_mw: 5}}
- name: short
  set: {devices.lights.lost_load_cost_per_mwh: 900, devices.lights.p_mw: [12, 1]}
groups:
- name: all
  checks:
  - {claim: Clean., column: co2_t, at_most: 1}
  - {claim: Cheap., variants: [full], table: power_nodes, column: price_per_mwh, at_most: 60}
  - {claim: Dearer., trend: rising}
""")
    clean, cheap, dearer = multinet.sweep(shop, study="study").findings
    assert (clean.verdict, cheap.verdict, dearer.verdict) == ("unknown", "unknown", "holds")
    assert "empty in 1 of those 2 rows" in cheap.detail
    assert "short has 2 MWh unserved" in dearer.detail


def test_the_terminal_tells_of_lost_load_and_the_table_has_no_co2_without_factors(command, shop):
    lossy = "--set=devices.lights.lost_load_cost_per_mwh=900"
    text = command("sweep", shop, lossy, "--scale=devices.lights.p_mw=1,6", "--no-report")[1]
    assert "load is lost in 1" in text.splitlines()[0] and "2 MWh unserved" in text
    assert pd.read_csv("results/shop/sweep.csv")["co2_t"].isna().all()
    run = "results/shop/runs/2"
    assert "Load is lost, 2 MWh" in command("simulate", run, "--dispatch", run, "--no-report")[1]
