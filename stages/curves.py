"""The Solvency II curve of a segment: as published, or built from the user's own quotes and adjustment.

The empty segment name stands for the reporting currency.
"""

from dataclasses import replace

from ..actuarial.curves.curve import Curve
from ..actuarial.curves.quotes import Quotes
from ..actuarial.curves.smith_wilson import SmithWilson
from ..actuarial.curves.smoothing_point import SmoothingPoint
from ..actuarial.errors import InputError
from ..actuarial.notes import Note, info, warning
from ..actuarial.solvency.parameters import (
    EURO_LAST_LIQUID_POINT,
    Rules,
    default_convergence,
    rules_at,
    smoothing_alpha,
)
from ..schemas.inputs import Inputs
from ..schemas.manifest import Closing
from ..schemas.tables.curves import CURVES
from ..schemas.tables.table import Rows
from .context import Context

_BASIS_POINTS = 10_000


def closing_rules(context: Context) -> Rules:
    return rules_at(context.valuation, context.settings.solvency.regime)


def currency_of(context: Context, inputs: Inputs, segment: str) -> str:
    """As the settings or the data state it; empty if neither does."""
    stated = context.settings.segment(segment).currency.upper()
    return inputs.currencies.get(segment) or stated or next(iter(inputs.currencies.values()), "")


def segment_curve(context: Context, inputs: Inputs, segment: str, *, basic: bool = False) -> Curve | None:
    """The curve that discounts the segment's provisions; with ``basic``, that without volatility adjustment."""
    if segment not in inputs.curves:
        return None
    tables, options = inputs.curves[segment], context.settings.segment(segment).solvency
    own = options.extrapolation
    curve = Curve(tables.basic.maturities, tables.basic.rates)
    if own.quotes != "published":
        rates = curve.rates - (own.cra_bp or 0.0) / _BASIS_POINTS
        quotes = Quotes(curve.maturities, rates, own.coupon_freq if own.quotes == "swaps" else 0)
        curve = segment_extrapolation(context, inputs, segment).fit(quotes)
    if not basic and uses_va(context, segment):
        if options.va_bp is None and own.quotes == "published" and tables.with_va:
            curve = Curve(tables.with_va.maturities, tables.with_va.rates)
        elif (spread := volatility_adjustment(context, inputs, segment)) is None:
            raise InputError(
                f"curve.use_va is true, but {tables.basic.source} has no volatility adjustment. Give it as va_bp "
                "under [solvency], or use EIOPA's workbook."
            )
        elif tables.basic.flat:
            curve = curve.shifted(spread)
        else:
            curve = segment_extrapolation(context, inputs, segment).with_spread(curve, spread)
    return replace(curve, interpolation=context.settings.interpolation)


def uses_va(context: Context, segment: str) -> bool:
    settings = context.settings.segment(segment)
    return bool(settings.solvency.va_bp) or (
        settings.solvency.va_bp is None and settings.curve is not None and settings.curve.use_va
    )


def volatility_adjustment(context: Context, inputs: Inputs, segment: str) -> float | None:
    """As a decimal: the user's own, else the published one."""
    if (own := context.settings.segment(segment).solvency.va_bp) is not None:
        return own / _BASIS_POINTS
    tables = inputs.curves[segment]
    if tables.with_va is None:
        return None
    stated = tables.with_va.volatility_adjustment
    return float(tables.with_va.rates[0] - tables.basic.rates[0]) if stated is None else stated


def segment_extrapolation(context: Context, inputs: Inputs, segment: str) -> SmithWilson | SmoothingPoint:
    """How the segment's curve is extrapolated: ``with_spread`` adds a spread to its liquid part in that way."""
    own, table = context.settings.segment(segment).solvency.extrapolation, inputs.curves[segment].basic
    currency = currency_of(context, inputs, segment)
    ultimate = own.ufr or table.ultimate_forward_rate
    point = own.last_liquid_point or table.last_liquid_point
    point = point or (EURO_LAST_LIQUID_POINT if currency == "EUR" else None)
    if ultimate is None or point is None:
        raise InputError(
            f"The curve from {table.source} has to be extrapolated, and does not say how. Add "
            f"{'ufr' if ultimate is None else 'last_liquid_point'} under [solvency.extrapolation]."
        )
    if (own.method or closing_rules(context).extrapolation) == "smith_wilson":
        convergence = own.convergence or table.convergence or default_convergence(point)
        return SmithWilson(ultimate, point, convergence, own.alpha)
    if own.weights and min(own.weights) < point:
        raise InputError(
            f"solvency.extrapolation.weights has maturity {min(own.weights)}, before the first smoothing point "
            f"at {point} years. Remove it, or set last_liquid_point."
        )
    alpha = own.alpha or smoothing_alpha(currency, context.valuation.year, phase_in=own.phase_in)
    return SmoothingPoint(ultimate, point, alpha, own.weights)


def curve_rows(context: Context, inputs: Inputs, segment: str) -> list[Rows]:
    names = {"basic": True} | ({"with_va": False} if segment and uses_va(context, segment) else {})
    currency = currency_of(context, inputs, segment)
    return [
        CURVES.rows(segment=segment or None, currency=currency, name=name, maturity=curve.maturities, rate=curve.rates)
        for name, basic in names.items()
        if (curve := segment_curve(context, inputs, segment, basic=basic))
    ]


def stored_curve(closing: Closing, segment: str, *, basic: bool = False) -> Curve | None:
    """What ``segment_curve`` gave at a stored closing."""
    stored = closing.tables[CURVES.name]
    own = stored[stored["segment"].fillna("") == segment]
    adjusted = own["name"] == "with_va"
    rows = own[adjusted] if adjusted.any() and not basic else own[~adjusted]
    if rows.empty:
        return None
    return Curve(rows["maturity"].to_numpy(), rows["rate"].to_numpy(), closing.settings.interpolation)


def curve_notes(context: Context, inputs: Inputs, segment: str) -> list[Note]:
    if segment not in inputs.curves:
        return []
    settings, top = context.settings.segment(segment), context.settings
    options, notes = settings.solvency, []
    if options.va_bp is None and uses_va(context, segment) and closing_rules(context).regime != "2016":
        message = (
            "From 2027 the volatility adjustment is the undertaking's own, and the provisions are discounted with the "
            "published one. Enter yours, in basis points."
        )
        notes.append(warning("published_va", message, {"solvency": {"va_bp": 15}}))
    built = options.extrapolation.quotes != "published"
    inherited = (options.va_bp and options.va_bp == top.solvency.va_bp) or (
        built and options.extrapolation == top.solvency.extrapolation
    )
    currency, reporting = (currency_of(context, inputs, name) for name in (segment, ""))
    if inherited and currency != reporting:
        message = (
            f"The {currency} curve takes the volatility adjustment or the extrapolation set for {reporting}, which may "
            "misstate its discount. Give the segment its own."
        )
        notes.append(warning("curve_settings_inherited", message))
    rebuilt = built or (options.va_bp and not inputs.curves[segment].basic.flat)
    idle = list(options.extrapolation.model_dump(exclude_defaults=True))
    if idle and not rebuilt and settings.ifrs17.illiquidity_shape != "liquid_part":
        message = (
            "Parameters of extrapolation are set, but the curve is used as given, so they move no figure. Remove "
            "them, or extrapolate its liquid part again."
        )
        notes.append(
            warning("extrapolation_unused", message, {"solvency": {"extrapolation": {"quotes": "zero_coupon"}}})
        )
    if rebuilt:
        method = segment_extrapolation(context, inputs, segment)
        name = "Smith-Wilson" if isinstance(method, SmithWilson) else "the method of 2027"
        message = (
            f"The curve is not a published one: it is extrapolated by {name} from {method.last_liquid_point} years "
            f"to an ultimate forward rate of {method.ultimate_forward_rate:.2%}."
        )
        notes.append(info("own_curve", message))
        if isinstance(method, SmoothingPoint) and not method.weights:
            message = (
                "The extrapolation has no weights by maturity, so the last liquid forward rate rests on one maturity, "
                "and long rates may differ from EIOPA's. Enter EIOPA's weights for the currency."
            )
            notes.append(warning("llfr_weights_unset", message))
    return notes
