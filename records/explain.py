"""The trail from a booked figure back to the methods, factors, judgements and files behind it."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ..actuarial.errors import InputError, listed, nearest
from ..schemas.manifest import Closing
from .explain_movement import summarise, trace_experience

COLUMNS = ["step", "layer", "method", "origin", "item", "value", "remark"]
_Line = dict[str, Any]


def explain(closing: Closing, segment: str, origin: str | None = None) -> pd.DataFrame:
    """Of one origin, or of the whole segment."""
    segments = list(closing.tables["summary"]["segment"])
    if segment not in segments:
        raise InputError(f'{closing.manifest.id} has no segment "{segment}". {nearest(segment, segments)}')
    trail = _Trail(closing, segment, origin)
    if trail.rows("booked").empty:
        origins = _Trail(closing, segment, None).rows("booked")["origin"]
        raise InputError(f'Segment "{segment}" has no origin "{origin}". Choose from: {listed(origins, 60)}.')
    lines = [
        *summarise(trail.rows),
        *trail.booked(),
        *trail.amounts(),
        *trail.units(),
        *trail.ceded(),
        *trail.basis(),
        *trail.methods(),
        *trace_experience(trail.rows),
        *trail.causes(),
        *trail.remarks(),
        *trail.provenance(),
    ]
    return pd.DataFrame(lines, columns=COLUMNS).astype({"value": float})


class _Trail:
    def __init__(self, closing: Closing, segment: str, origin: str | None) -> None:
        self._closing, self._segment, self._origin = closing, segment, origin

    def rows(self, name: str, **wanted: object) -> pd.DataFrame:
        """The segment's rows, without those of other origins."""
        frame = self._closing.tables[name]
        for column, value in {"segment": self._segment, **wanted}.items():
            frame = frame[frame[column] == value]
        if self._origin is not None and "origin" in frame:
            frame = frame[frame["origin"].isna() | (frame["origin"] == self._origin)]
        return frame

    def booked(self) -> Iterator[_Line]:
        booked = self.rows("booked")
        for item in ("ultimate", "paid", "reserve"):
            yield {"step": "booked", "origin": self._origin, "item": item, "value": booked[item].sum()}
        if unexpired := booked["unexpired"].sum():
            yield {"step": "booked", "item": "yet to occur", "value": unexpired, "remark": "not in the ultimate"}
        for row in booked[booked["entered"].fillna(False)].to_dict("records"):
            yield {"step": "booked", "origin": row["origin"], "item": "entered by hand", "value": row["ultimate"]}
        for layer, own in self.rows("booked_layers").groupby("layer", sort=False):
            for item in ("ultimate", "reserve"):
                yield {"step": "layer", "layer": layer, "item": item, "value": own[item].sum()}
        for is_split, own in self.rows("layer_comparison").dropna().groupby("booked_split"):
            item = "unsplit" if is_split else "sum_of_layers"
            yield {"step": "layer", "item": item.replace("_", " "), "value": own[item].sum(), "remark": "not booked"}
        for row in self.rows("thresholds").to_dict("records"):
            remark = f"{row['claims_above']} claims above it"
            yield {"step": "layer", "item": "threshold", "value": row["threshold"], "remark": remark}

    def units(self) -> Iterator[_Line]:
        """Each unit's reserve and, for the whole segment, what the journal posts to its balances."""
        for unit, own in self.rows("allocated").groupby("unit"):
            case, ibnr = (own[name].sum(min_count=1) for name in ("case_reserve", "ibnr"))
            parts = [] if pd.isna(case) else [f"case reserves {case:,.2f} and IBNR {ibnr:,.2f}"]
            if pd.notna(driver := own["driver"].iloc[0]):
                share = "" if self._origin is None else f", of which it has {own['driver_share'].sum():.2%}"
                parts.append(f"driver {driver}{share}")
            yield {"step": "allocated", "item": unit, "value": own["reserve"].sum(), "remark": "; ".join(parts)}
        lines = self.rows("journal")
        lines = lines.assign(net=lines["credit"] - lines["debit"]) if self._origin is None else lines.iloc[:0]
        for (basis, role, account), own in lines.groupby(["basis", "role", "account"], sort=False):
            if net := round(own["net"].sum(), 2):
                remark = f"{'credit' if net > 0 else 'debit'} of the account {account}"
                yield {
                    "step": "journal",
                    "item": f"{basis}: {role}".replace("_", " "),
                    "value": abs(net),
                    "remark": remark,
                }

    def ceded(self) -> Iterator[_Line]:
        ceded, treaties = self.rows("ceded"), self.rows("treaties").set_index("treaty")
        for name, own in ceded.groupby("treaty", sort=False):
            remark = f"{own['ceded_paid'].sum():,.2f} ceded of the paid"
            for row in treaties[treaties.index == name].to_dict("records"):
                remark = f"{row['terms']}, {100 * row['placed']:g}% placed; valued on: {row['basis']}; {remark}"
            yield {"step": "ceded", "item": name, "value": own["ceded_reserve"].sum(), "remark": remark}
        if len(ceded):
            net = self.rows("booked")["reserve"].sum() - ceded["ceded_reserve"].sum()
            yield {"step": "ceded", "origin": self._origin, "item": "net reserve", "value": net}

    def basis(self) -> Iterator[_Line]:
        for row in self.rows("booking_basis").fillna({"view": "", "reason": ""}).to_dict("records"):
            why = [row["view"] and f"The {row['view']} view decided.", row["reason"] and f"Reason: {row['reason']}"]
            place = {key: row[key] for key in ("layer", "method", "origin")}
            rule = {
                "item": row["rule"].replace("_", " "),
                "value": row["weight"],
                "remark": " ".join(filter(None, why)),
            }
            yield {"step": "basis", **place, **rule}

    def causes(self) -> Iterator[_Line]:
        """They are known for the whole segment only."""
        for row in self.rows("change_by_cause").to_dict("records") if self._origin is None else ():
            remark = ". ".join(row[key] for key in ("subject", "reason") if pd.notna(row[key]))
            item = f"{row['step'].replace('_', ' ')}: {row['cause']}"
            yield {"step": "cause", "item": item, "value": row["amount"], "remark": remark}

    def amounts(self) -> Iterator[_Line]:
        for row in self.rows("named_claims").to_dict("records"):
            basis = "entered" if row["entered"] else "its incurred"
            remark = f"ultimate {row['ultimate']:,.2f} ({basis}), less {row['paid']:,.2f} paid. Reason: {row['reason']}"
            line = {"origin": row["origin"], "item": f"{row['kind']} {row['name']}", "value": row["reserve"]}
            yield {"step": "named", "layer": "named", **line, "remark": remark}
        for row in self.rows("adjustments").to_dict("records"):
            line = {"origin": row["origin"], "item": row["name"], "value": row["amount"]}
            yield {"step": "adjustment", "layer": "adjustments", **line, "remark": f"Reason: {row['reason']}"}
        steps = self.rows("reserve_bridge").set_index("step")["amount"]
        if self._origin is None and steps.get("margin"):
            yield from ({"step": "carried", "item": step, "value": steps[step]} for step in ("margin", "carried"))

    def methods(self) -> Iterator[_Line]:
        weights = self.rows("weights")
        for (layer, method), own in weights[weights["weight"] > 0].groupby(["layer", "method"], sort=False):
            run = {"layer": layer, "method": method}
            weighted = own.merge(self.rows("estimates", **run), on="origin")
            for row in weighted.to_dict("records"):
                remark = f"weight {row['weight']:.4g}, on {row['latest']:,.2f} paid"
                line = {"origin": row["origin"], "item": "ultimate", "value": row["ultimate"], "remark": remark}
                yield {"step": "method", **run, **line}
            yield from ({"step": "factor", **run, **line} for line in self._factors(run))
            details = self.rows("method_details", **run)
            shown = details["origin"].isna() | (details["development"].isna() & (self._origin is not None))
            for row in details[shown & details["period"].isna() & ~details["detail"].isin(["factors"])].to_dict(
                "records"
            ):
                at = "" if pd.isna(row["development"]) else f" at development {row['development']}"
                item = row["detail"].replace("_", " ") + at
                yield {"step": "working", **run, "origin": row["origin"], "item": item, "value": row["value"]}

    def _factors(self, run: dict[str, object]) -> Iterator[_Line]:
        factors = self.rows("factors", **run).dropna(subset="factor")
        if self._origin is not None:
            factors = factors[factors["development"] >= self.rows("triangles")["development"].max()]
        for row in factors.to_dict("records"):
            yield {"item": f"from development {row['development']}", "value": row["factor"], "remark": row["source"]}

    def remarks(self) -> Iterator[_Line]:
        for row in _Trail(self._closing, self._segment, None).rows("judgements").to_dict("records"):
            # A choice on one origin's link ratio moves the others, so all are shown.
            reason = row["reason"] if pd.notna(row["reason"]) and row["reason"] else "none given"
            held = "".join(f", {key} {row[key]}" for key in ("by", "since") if pd.notna(row[key]))
            step = "not booked" if pd.notna(row["booked"]) and not row["booked"] else "judgement"
            remark = f"{row['choice']}{held}. Reason: {reason}"
            if pd.notna(row["effect"]) and row["effect"]:
                remark += ". The value is its effect on the segment's reserve"
            yield {
                "step": step,
                "origin": row["origin"],
                "item": row["subject"],
                "value": row["effect"],
                "remark": remark,
            }
        booked = set(self.rows("weights").query("weight > 0")[["layer", "method"]].itertuples(index=False, name=None))
        for row in self.rows("notes", severity="warning").to_dict("records"):
            if (row["layer"], row["method"]) in booked or row["stage"] in ("split", "selection", "reinsurance"):
                yield {"step": "warning", "layer": row["layer"], "method": row["method"], "remark": row["message"]}

    def provenance(self) -> Iterator[_Line]:
        manifest = self._closing.manifest
        for each in manifest.inputs:
            yield {"step": "input", "item": each.name, "remark": f"SHA-256 {each.sha256}"}
        made = f"by {manifest.prepared_by} at {manifest.prepared_at:%Y-%m-%d %H:%M} UTC"
        versions = f"Closebook {manifest.product_version}, seed {manifest.seed}"
        yield {"step": "closing", "item": manifest.id, "remark": f"{made}, {versions}"}
