"""The basis of a provision is named here, as a committee would know it."""

from runoff.capital.options import PRESETS, MarginOptions

PRESET_NAMES = {"solvency2-2016": "Solvency II", "solvency2-2027": "Solvency II, as amended from 2027"}


def basis_name(options: MarginOptions) -> str:
    """Name the margin's regime, and any risk adjustment's. A preset that was typed over says where it departs."""
    names = [_margin_name(options)]
    if options.risk_adjustment:
        measure = _measure_name(options.risk_adjustment_measure, options.risk_adjustment)
        names.append(f"IFRS 17 risk adjustment at {measure}")
    return "; ".join(names)


def _margin_name(options: MarginOptions) -> str:
    if not options.preset:
        return f"Cost-of-capital margin on {_measure_name(options.measure, options.level)}"
    departures = [name for name, value in PRESETS[options.preset].items() if getattr(options, name) != value]
    if not departures:
        return PRESET_NAMES[options.preset]
    return f"{PRESET_NAMES[options.preset]}, except for the {', '.join(departures).replace('_', ' ')}"


def _measure_name(measure: str, level: float) -> str:
    return f"{'TVaR' if measure == 'tvar' else 'VaR'} {100 * level:g}%"
