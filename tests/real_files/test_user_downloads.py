"""Each download is three days without a gap, so its rows in order are the expected values."""

import re

import pytest

from tests.builders import device, market
from tests.tables import prices, timed


def cells(path, separator, column):
    """Those of the rows that begin with a date, by splitting alone."""
    lines = path.read_text(encoding="utf-8-sig").replace('"', "").splitlines()
    texts = [line.split(separator)[column] for line in lines if re.match(r"\d\d", line)]
    return [float(text.replace(",", ".")) for text in texts if text]


@pytest.mark.parametrize(
    ("name", "column", "separator", "position", "start", "hours"),
    [
        ("entsoe_old_fr_2022_spring", "Day-ahead Price", ",", 1, "2022-03-26", 71),
        ("entsoe_old_fr_2022_autumn", "Day-ahead Price", ",", 1, "2022-10-29", 73),
        ("entsoe_new_fi_2024_spring", "Day-ahead Price", ",", 3, "2024-03-30", 71),
        ("entsoe_new_fi_2025_autumn_15min", "Day-ahead Price", ",", 3, "2025-10-25", 73),
        ("smard_2024_spring", "Deutschland/Luxemburg", ";", 2, "2024-03-30", 71),
        ("smard_2024_autumn", "Dänemark 2", ";", 6, "2024-10-26", 73),
        ("energinet_dk2_2021_autumn", "SpotPriceEUR", ";", 4, "2021-10-30", 73),
    ],
)
def test_prices(shared_data, name, column, separator, position, start, hours):
    path = shared_data / "user_downloads" / f"{name}.csv"
    rows = cells(path, separator, position)[:: -1 if "energinet" in name else 1]
    each = len(rows) // hours
    hourly = [sum(rows[at : at + each]) / each for at in range(0, len(rows), each)]
    quarters = [value for value in rows for _ in range(4 // each)]
    named = {"column": column}
    assert prices(path, named, start=start, steps=hours) == pytest.approx(hourly, rel=1e-12)
    assert prices(path, named, start=start, steps=4 * hours, minutes=15) == quarters
    # Helsinki is an hour ahead, and the whole table serves as well as one column.
    whole = timed(path, market(column), start=f"{start} 01:00", steps=hours, zone="Europe/Helsinki")
    assert whole.profiles[column] == pytest.approx(hourly, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "column", "position", "field", "factor", "start", "zone"),
    [
        ("pvgis_hourly_2020", "P", 1, "profile", 1e-3, "2020-03-28 01:00", "Europe/Paris"),
        ("pvgis_hourly_2020", "G(i)", 2, "irradiance_w_per_m2", 1, "2020-03-28", "UTC"),
        ("ninja_wind_2014_autumn", "electricity", 2, "profile", 1, "2014-10-25 02:00", "CET"),
        (
            "ninja_pv_2014_spring",
            "electricity",
            2,
            "profile",
            1 / 50,
            "2014-03-07 19:00",
            "America/New_York",
        ),
        (
            "ninja_pv_2014_spring",
            "irradiance_direct",
            3,
            "irradiance_w_per_m2",
            1e3,
            "2014-03-08",
            "UTC",
        ),
    ],
)
def test_weather(shared_data, name, column, position, field, factor, start, zone):
    path = shared_data / "user_downloads" / f"{name}.csv"
    plant = device("renewable", "plant", max_mw=1, **{field: "own"})
    profiles = {"own": {"file": path, "column": column}}
    read = timed(profiles, market(1), plant, start=start, steps=72, zone=zone)
    expected = [value * factor for value in cells(path, ",", position)]
    assert read.profiles["own"] == pytest.approx(expected, rel=1e-11)
