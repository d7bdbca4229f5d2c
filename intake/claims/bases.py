"""Whether amounts are what they are read as (C27).

Totals to date that are added up, or movements that are taken for totals, give a plausible and wrong reserve. The
names of the columns are no evidence, so only the way that the amounts run within each claim is weighed.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ...actuarial.arrays import Floats, Integers, Mask, starts_run
from ...schemas.columns import CLAIMS
from ...schemas.settings.claims import ClaimOptions
from ..values.fields import Fields
from ..values.reader import Reader

_CENT = 0.01
_SAMPLE = 50_000
_STRETCHES = 25
_ENOUGH_STEPS = 12
_ENOUGH_FALLS = 8
_ENOUGH_IN_A_PART = 50
"""A segment or file is judged apart on more evidence, since some one of many would fail by chance."""
_AS_TOTALS = (
    "If it is the claim's total to date, map that column as cumulative_paid, or set loss_runs = true where each "
    "claim is listed at every date."
)


def note_belied_bases(rows: pd.DataFrame, options: ClaimOptions, reader: Reader) -> None:
    """``rows`` are in booking order, and hold their amounts as the files do."""
    sample = _take_sample(rows)
    parts = [(sample, _ENOUGH_STEPS, "")]
    for column in ("segment", "source"):
        if sample[column].nunique() > 1 and (column == "segment" or not options.loss_runs):
            large = sample[sample.groupby(column)["claim"].transform("size") >= _ENOUGH_IN_A_PART]
            place = 'in segment "{}" ' if column == "segment" else ""
            parts += [(own, _ENOUGH_IN_A_PART, place.format(name)) for name, own in large.groupby(column)]
    for own, enough, place in parts:
        if faults := [*_doubt_payments(own, options, enough), *_doubt_reserves(own, options, enough)]:
            for check, message in faults:
                reader.problem(check, CLAIMS, own["source"].iloc[0], place + message)
            return


def _take_sample(rows: pd.DataFrame) -> pd.DataFrame:
    """Stretches of whole claims from all over the table."""
    if len(rows) <= _SAMPLE:
        return rows
    claim = rows["claim"].to_numpy()
    starts = np.linspace(0, len(rows) - _SAMPLE // _STRETCHES, _STRETCHES, dtype=np.int64)
    lows = np.searchsorted(claim, claim[starts])
    highs = np.searchsorted(claim, claim[starts + _SAMPLE // _STRETCHES - 1], side="right")
    return rows.take(np.unique(np.concatenate([np.arange(*each) for each in zip(lows, highs, strict=True)])))


def _doubt_payments(rows: pd.DataFrame, options: ClaimOptions, enough: int) -> Iterator[tuple[str, str]]:
    if "cumulative_paid" in rows:
        if evidence := explain_movements(rows.dropna(subset="cumulative_paid"), "cumulative_paid", enough):
            remedy = "map it as paid, with loss_runs = false" if options.loss_runs else "map that column as paid"
            yield "C27", f"paid is read as the total to date, yet {evidence}. If it is each row's payment, {remedy}."
        return
    payments = rows[rows["kind"] == "payment"] if "kind" in rows else rows
    if evidence := explain_totals(payments, "paid" if "paid" in rows else "amount", enough):
        yield "C27", f"paid is added up as payments, yet {evidence}. {_AS_TOTALS}"


def explain_totals(rows: pd.DataFrame, name: str, enough: int = _ENOUGH_STEPS) -> str | None:
    """What shows that a column holds totals to date, if anything does."""
    values, first = rows[name].to_numpy(), starts_run(rows["claim"].to_numpy())
    later = np.flatnonzero(~first)
    later = later[values[later - 1] > 0]
    steps = values[later] - values[later - 1]
    as_payments, as_totals = _count_matches(rows, name, later)
    if as_payments > max(as_totals, len(later) / 5) or _is_paid_from_reserves(rows, values, later):
        return None
    rises, falls, flats = (int(np.count_nonzero(each)) for each in (steps > _CENT, steps < -_CENT, abs(steps) <= _CENT))
    # A fee and then a settlement also make a rise, so longer histories must bear it out.
    longer = flats + int(np.count_nonzero(np.diff(later) == 1))
    matched = as_totals >= max(enough / 3, 3 * as_payments, len(later) / 20)
    # Recoveries make totals fall now and then, which only a large book of long histories can be told by.
    to_each_fall = 5 if rises >= _ENOUGH_IN_A_PART and longer >= len(later) / 2 else 10
    if longer >= 3 and (rises >= max(enough, to_each_fall * falls) or (rises > falls and matched)):
        return f"it rises in {rises / (rises + falls):.0%} of its changes from a claim's row to the next"
    booked = rows["transaction_date"].to_numpy()[np.roll(first, -1)]
    steady = len(later) >= enough / 3 and (flats >= len(later) / 2 or falls <= len(later) / 7)
    if steady and len(booked) >= 5 and np.mean(booked == booked.max()) >= 0.8:
        share = 1 - falls / len(later)
        return f"the claims are listed up to the last date, and {share:.0%} of their rows repeat it or raise it"
    return None


def explain_movements(rows: pd.DataFrame, name: str, enough: int = _ENOUGH_STEPS) -> str | None:
    """What shows that a column holds movements. Recoveries alone take back less, and are seldom paid out again."""
    values, claim = rows[name].to_numpy(), rows["claim"].to_numpy()
    first = starts_run(claim)
    steps = np.where(first, values, np.diff(values, prepend=0.0))
    later = np.flatnonzero(~first)
    as_payments, as_totals = _count_matches(rows, name, later[values[later - 1] > 0])
    changes = np.flatnonzero(np.abs(steps) > _CENT)
    falling = steps[changes] < 0
    falls, fallen, risen = int(falling.sum()), -steps[changes][falling].sum(), steps[changes][~falling].sum()
    rebounds = np.count_nonzero(falling[:-1] & ~falling[1:] & (np.diff(claim[changes]) == 0))
    if as_totals > max(as_payments, len(later) / 5):
        return None
    seconds = ~first[changes] & (values[changes - 1] > 0)
    share = float(falling[seconds].mean()) if seconds.any() else 0.0
    signs = (
        falls >= len(changes) / 10 and (fallen > 0.4 * risen or rebounds >= max(5, 0.08 * len(changes))),
        # Where most claims are paid once, the others still show it: a further payment is seldom the larger.
        rebounds >= 5 and share >= 0.75,
    )
    matched = falls >= 3 and as_payments >= max(enough / 3, 2 * as_totals, len(later) / 5)
    if matched or (falls >= enough * _ENOUGH_FALLS / _ENOUGH_STEPS and any(signs)):
        return f"it falls in {share:.0%} of its changes from a claim's row to the next"
    return None


def _is_paid_from_reserves(rows: pd.DataFrame, values: Floats, later: Integers) -> bool:
    """Whether the case reserve nearly always falls by about the row's amount, and not by about the rise in it."""
    if "case_reserve" not in rows or not later.size:
        return False
    reserves = rows["case_reserve"].to_numpy()
    gaps = reserves[later - 1] - reserves[later] - values[later]
    return bool(np.mean(abs(gaps) < values[later - 1] / 2) >= 0.75)


def _count_matches(rows: pd.DataFrame, name: str, later: Integers) -> tuple[int, int]:
    """How often the case reserve falls by just the row's amount, and how often by just the rise in that amount."""
    if "case_reserve" not in rows:
        return 0, 0
    values, reserves = rows[name].to_numpy(), rows["case_reserve"].to_numpy()
    released, steps = reserves[later - 1] - reserves[later], values[later] - values[later - 1]
    moved = released > _CENT
    payments, totals = (
        int(np.count_nonzero(moved & (abs(released - each) < _CENT))) for each in (values[later], steps)
    )
    return payments, totals


def _doubt_reserves(rows: pd.DataFrame, options: ClaimOptions, enough: int) -> Iterator[tuple[str, str]]:
    by_kind = "case_reserve" not in rows
    if by_kind and not (options.case_reserves and "amount" in rows and "kind" in rows):
        return
    rows = rows[rows["kind"] == "case_reserve"] if by_kind else rows
    values, claim = np.nan_to_num(rows["amount" if by_kind else "case_reserve"].to_numpy()), rows["claim"].to_numpy()
    negative, filled = values < -_CENT, np.abs(values) > _CENT
    if options.case_reserves == "movement":
        if not negative.any() and np.count_nonzero(filled & ~starts_run(claim)) >= enough:
            remedy = 'If each is the reserve left after its row, set case_reserves = "balance".'
            yield "C27", f"the case reserves are added up as changes, yet none is ever released. {remedy}"
        return
    many = negative.sum() >= max(10 * enough / _ENOUGH_STEPS, filled.sum() / 5)
    if not (many and (options.loss_runs or not options.case_reserves)) and not _are_released(values, claim, negative):
        return
    message = f"{negative.sum() / filled.sum():.0%} of the case reserves are negative, which a balance should not be. "
    if options.loss_runs:
        yield "C27", message + "Check that incurred is the total to date, payments included, and check the signs."
    elif many and not options.case_reserves:
        remedy = (
            'If they are changes, set case_reserves = "movement"; if they are balances, case_reserves = "balance", '
            "with a minus before the column's name if they are written as credits."
        )
        yield "C2", message + remedy
    else:
        yield "C27", message + 'They add up as changes do: if they are, set case_reserves = "movement".'


def _are_released(values: Floats, claim: Integers, negative: Mask) -> bool:
    """Whether the negative values take back what the claims' earlier rows put up, as changes do."""
    if negative.sum() < max(3, np.count_nonzero(values) / 20):
        return False
    totals = pd.Series(values).groupby(claim).cumsum().to_numpy()[negative]
    return bool(np.mean(totals >= -_CENT) >= 0.9 and (np.mean(abs(totals) <= _CENT) >= 0.2 or negative.mean() >= 0.2))


def note_unnamed_claims(
    rows: pd.DataFrame, opened: Mapping[str, Fields], options: ClaimOptions, reader: Reader
) -> None:
    """Without ``claim_id`` each row is a claim. That is wrong if another column shows histories of balances."""
    names = ("cumulative_paid",) if options.case_reserves == "movement" else ("cumulative_paid", "case_reserve")
    balances = [name for name in names if name in rows and "claim_id" not in options.columns]
    if "case_reserve" in names and "claim_id" not in options.columns and "kind" in rows:
        balances += ["case_reserve"] * (options.case_reserves == "balance")
    paid = next(name for name in ("cumulative_paid", "paid", "amount") if name in rows)
    source = rows["source"].iloc[0]
    for title, histories in _list_histories(rows, opened):
        naming = f'Name the claims with columns = {{ claim_id = "{title or "..."}" }}.'
        payments = histories[histories["kind"] == "payment"] if "kind" in histories else histories
        if evidence := explain_totals(payments, paid):
            message = f"paid is added up, yet among the rows of one {title or 'accident date'} {evidence}. {naming}"
            reader.problem("C27", CLAIMS, source, message if paid == "cumulative_paid" else f"{message} {_AS_TOTALS}")
            return
        if balances and title:
            message = f'every {balances[0]} is added up, yet "{title}" shows several rows for a claim. {naming}'
            reader.problem("C27", CLAIMS, source, f'{message} If each row is a claim, set claim_id = "".')
            return
    if balances:
        message = (
            f"there is no claim_id, so each row is a claim and every {balances[0]} is added up. If a claim has "
            'several rows, name its column with columns = { claim_id = "..." }; if not, set claim_id = "".'
        )
        reader.problem("C2", CLAIMS, source, message, blocks=False)


def _list_histories(rows: pd.DataFrame, opened: Mapping[str, Fields]) -> Iterator[tuple[str, pd.DataFrame]]:
    """The oldest accidents' rows as claims, by each unused column that could name them, then by their date alone."""
    accidents = rows["accident_date"].to_numpy()
    if len(rows) > _SAMPLE:
        spaced = np.sort(accidents[:: len(rows) // _SAMPLE])
        rows = rows.take(np.flatnonzero(accidents <= spaced[len(spaced) * _SAMPLE // len(rows)])[: 4 * _SAMPLE])
    rows = rows.dropna(subset=["accident_date", "transaction_date", "segment"]).reset_index(drop=True)
    if rows.empty:
        return
    fields = opened[rows["source"].iloc[0]]
    for title in [*filter(None, (fields.sheet.header[at] for at in fields.unused)), ""]:
        names = pd.Series("", rows.index)
        for source, own in rows.groupby("source")["row"] if title else ():
            if title in (sheet := opened[str(source)].sheet).header:
                names[own.index] = sheet.text(sheet.header.index(title), np.searchsorted(sheet.rows, own)).to_numpy()
        claim = rows.groupby(["segment", "accident_date", names]).ngroup()
        count = int(claim.max()) + 1
        if count > 0.8 * len(rows) or (title and names.nunique() < 0.9 * count):
            continue
        histories = rows.assign(claim=claim).sort_values(["claim", "transaction_date"], kind="stable")
        if histories.duplicated(["claim", "transaction_date"]).mean() < 0.2:
            yield title, histories
