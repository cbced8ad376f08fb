"""A design in words and rows, for the terminal and the report."""

from collections.abc import Iterator

from multinet.results.design import Built, DesignFigures

_UNITS = {
    "_mw": "MW",
    "_mwh": "MWh",
    "_m3": "m³",
    "_m2": "m²",
    "_mvar": "Mvar",
    "_mw_per_h": "MW/h",
}


def size_text(built: Built) -> str:
    if built.field is None or not built.size:
        return "built" if built.size else "not built"
    unit = next((unit for end, unit in _UNITS.items() if built.field.endswith(end)), "")
    return f"{built.size:,.{0 if built.size >= 1000 else 3}f} {unit}".rstrip()


def worth_sentences(design: DesignFigures, currency: str) -> Iterator[str]:
    where = " on the typical days" * (design.estimate is not None)
    if design.saving is None:
        is_proved = design.without_investing_status == "infeasible"
        none = "there is no" if is_proved else "the search found no"
        yield f"Without investing, {none} schedule that keeps every limit{where}."
        return
    cost = f"{design.without_investing:,.0f} {currency}"
    yield f"Without investing, a year costs {cost}{where}."
    if design.capital:
        value = f"{design.net_present_value:,.0f} {currency} over {design.years:g} years"
        payback = "never pays back"
        if design.payback_years is not None:
            payback = f"pays back in {design.payback_years:.1f} years"
        yield f"The net present value is {value}, and the design {payback}."


def estimate_sentences(design: DesignFigures, currency: str) -> Iterator[str]:
    if (estimate := design.estimate) is None:
        return
    error = (estimate.cost - design.cost) / max(1.0, abs(design.cost))
    off = f"{100 * abs(error):.2f} % {'above' if error > 0 else 'below'} the cost over all days"
    yield f"The typical days estimate {estimate.cost:,.0f} {currency} a year, {off}."
    if estimate.bound is not None:
        least = f"{estimate.bound:,.0f} {currency}"
        yield f"On those days no design costs less than {least}; for all days no bound is proved."
    if estimate.added:
        days = ", ".join(map(str, estimate.added))
        yield f"An earlier design failed on some days, so these joined the typical ones: {days}."


def design_lines(design: DesignFigures | None, currency: str) -> list[str]:
    if design is None:
        return []
    rows = [(each.name, size_text(each), f"{each.capital:,.0f}") for each in design.built]
    name, size, money = (
        (max(len(row[at]) for row in rows) for at in range(3)) if rows else (0, 0, 0)
    )
    return [
        f"What to build, for {design.capital:,.0f} {currency} in all:",
        *(f"  {a:<{name}}  {b:>{size}}  {c:>{money}} {currency}" for a, b, c in rows),
        *worth_sentences(design, currency),
        *estimate_sentences(design, currency),
    ]
