"""Whether a result's CO₂ is a figure, or only the sum of nothing."""

from multinet.case.case import Case


def is_co2_counted(case: Case, co2_t: float | None) -> bool:
    """A factor that is stated as 0 counts, and so does that of a device that is out of service."""
    stated = (field for device in case.devices for field in device.model_fields_set)
    return bool(co2_t) or any("co2" in field for field in stated)
