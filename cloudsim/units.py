"""Units of length, as files spell them."""

_KILOMETRES = {
    **dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), 1.0),
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1e-3),
}


def kilometres_per(units: str | None) -> float | None:
    """The length of this unit in km, or None if it is not a known length."""
    return _KILOMETRES.get((units or "").lower())


def tidy_units(units: str | None) -> str | None:
    """The spelling that CF accepts, where a product's is known to differ."""
    if factor := kilometres_per(units):
        return "km" if factor == 1 else "m"
    return "1" if (units or "").lower() in ("none", "dimensionless", "unitless", "-") else units
