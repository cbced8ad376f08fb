import pytest

SHOP = """
name: shop
currency: EUR
time: {steps: 2, step_minutes: 60}
profiles: profiles.csv
devices:
- {type: market, name: grid, carrier: power, price_per_mwh: spot, max_buy_mw: 10}
- {type: load, name: lights, carrier: power, p_mw: [2, 1]}
- {type: storage, name: battery, carrier: power, capacity_mwh: 1, initial_mwh: 0, max_charge_mw: 1,
   max_discharge_mw: 1, charge_efficiency: 1, discharge_efficiency: 1, in_service: false}
"""


@pytest.fixture
def shop(tmp_path):
    """Costs 2 × 30 + 1 × 50 = 110, and 20 less with its battery."""
    folder = tmp_path / "shop"
    folder.mkdir()
    (folder / "case.yaml").write_text(SHOP)
    (folder / "profiles.csv").write_text("spot\n30\n50\n")
    return folder
