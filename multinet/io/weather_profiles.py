"""Profiles that follow from a year's weather: PV by pvlib, and heat demand by demandlib."""

from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from multinet.core.errors import InputError
from multinet.io.settings import HeatDemand, Panels, Settings
from multinet.io.weather import DIFFUSE, GLOBAL, TEMPERATURE, WIND, Weather, solar_noon_h

# Of crystalline silicon.
POWER_PER_K = -0.0037
# The daily means for which demandlib has a shape of the day.
COLDEST_C, WARMEST_C = -20, 39
# demandlib's class of homes of every age.
_MIXED_STOCK = 11


def weather_profiles(
    weather: Weather, years: range, settings: Settings, path: Path
) -> pd.DataFrame:
    """The profile that the settings ask for, or else the weather itself."""
    frames = [weather.in_year(year) for year in years]
    if settings.pv is None and settings.heat is None:
        return pd.concat(frames)
    library = "pvlib" if settings.pv else "demandlib"
    if find_spec(library) is None:
        advice = 'in multinet\'s folder, run `pip install ".[weather]"`'
        raise InputError.at(path, f"this profile needs {library}; {advice}")
    needed = frames[0] if settings.pv else frames[0][[TEMPERATURE]]
    for heading in needed.columns[needed.isna().any()][:1]:
        when = f"{needed[heading].isna().idxmax():%d %B, %H:%M}"
        raise InputError.at(path, f"has no {heading} for {when}; this profile needs a whole year")
    if settings.pv:
        outputs = (pv_pu(each, weather.latitude_deg, settings.pv) for each in frames)
        return pd.concat(outputs).to_frame("pv [pu]")
    assert settings.heat is not None
    return pd.concat(heat_mw(each, settings.heat) for each in frames).to_frame("heat [MW]")


def pv_pu(year: pd.DataFrame, latitude_deg: float, panels: Panels) -> pd.Series:
    """Of the panels' peak power: Hay and Davies's sky, Faiman's cell temperature, and PVWatts."""
    from pvlib import iam, irradiance, pvsystem, solarposition, temperature

    middles = year.index + pd.Timedelta(minutes=30)
    noon_utc_h = solar_noon_h(year) - middles[0].utcoffset().total_seconds() / 3600
    sun = solarposition.get_solarposition(middles, latitude_deg, 15 * (12 - noon_utc_h))
    sun = sun.set_axis(year.index)
    zenith, outer = sun["apparent_zenith"], irradiance.get_extra_radiation(year.index)
    # Near the horizon, a small error in the sun's height would give more than the sun sends.
    normal = irradiance.dni(year[GLOBAL], year[DIFFUSE], zenith).fillna(0).clip(upper=outer)
    angles = panels.tilt_deg, panels.azimuth_deg, zenith, sun["azimuth"]
    on_plane = irradiance.get_total_irradiance(
        *angles, normal, year[GLOBAL], year[DIFFUSE], outer, model="haydavies"
    )
    absorbed = on_plane["poa_direct"] * iam.physical(irradiance.aoi(*angles))
    cell_c = temperature.faiman(on_plane["poa_global"], year[TEMPERATURE], year[WIND])
    output = pvsystem.pvwatts_dc(absorbed + on_plane["poa_diffuse"], cell_c, 1.0, POWER_PER_K)
    return (output * (1 - panels.loss_fraction)).clip(0, 1)


def heat_mw(year: pd.DataFrame, demand: HeatDemand) -> pd.Series:
    """The BDEW's standard load profile."""
    from demandlib.bdew import HeatBuilding

    outdoor_c = year[TEMPERATURE].tz_localize(None)
    daily_c = outdoor_c.groupby(outdoor_c.index.date).transform("mean")
    shape = HeatBuilding(
        outdoor_c.index,
        temperature=daily_c.clip(COLDEST_C, WARMEST_C),
        shlp_type=demand.type,
        building_class=_MIXED_STOCK if demand.type in ("EFH", "MFH") else 0,
        wind_class=int(demand.windy),
        ww_incl=demand.hot_water,
    ).get_normalized_bdew_profile()
    return (shape * demand.year_mwh / shape.sum()).set_axis(year.index)
