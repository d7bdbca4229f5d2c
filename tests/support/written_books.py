"""A book of transactions, written in the other forms that claims systems export."""

import numpy as np
import pandas as pd


def simulate_book(seed, claims=40):
    """Claims of 2021 to 2023 in booking order. Some have several rows on a day, recover, or are still open."""
    stream, rows = np.random.default_rng(seed), []
    for claim in range(claims):
        day = accident = pd.Timestamp("2021-01-01") + pd.Timedelta(days=int(stream.integers(1050)) * (claim > 0))
        count = int(stream.integers(1, 7))
        for step in range(count):
            day += pd.Timedelta(days=int(stream.integers(1, 200)) * (stream.random() > 0.15))
            paid = 0 if step == 0 else int(stream.integers(-100, 2000))
            reserve = 0 if 0 < step == count - 1 else int(stream.integers(1, 5000))
            rows.append((f"K{claim}", accident, day, paid, reserve))
    book = pd.DataFrame(rows, columns=["claim_id", "accident_date", "transaction_date", "paid", "case_reserve"])
    return book[book["transaction_date"] <= "2023-12-31"].reset_index(drop=True)


def list_runs(book, dates):
    """Every known claim at each date: its id, accident date, the date, and its paid and incurred to date."""
    runs = []
    for day in dates:
        known = book[pd.to_datetime(book["transaction_date"]) <= day].groupby("claim_id")
        paid = known["paid"].sum()
        totals = {"total_paid": paid, "total_incurred": paid + known["case_reserve"].last()}
        runs.append(pd.DataFrame({"loss_date": known["accident_date"].first(), "eval_date": day, **totals}))
    return pd.concat(runs).reset_index()
