"""The ceded reserve of a layer that about 1% of claims reach, against the recoveries that followed.

The SPLICE books are simulated. Each has an unlimited layer above the 99% quantile of its claims' final costs.
"""

import sys
from datetime import date

import numpy as np
import pandas as pd
from harness import DATA, ROOT

from closebook.actuarial.cash_flows.segment import project_booking
from closebook.actuarial.reinsurance.history import cede_history
from closebook.actuarial.reinsurance.treaty import Treaty
from closebook.stages.context import Context
from closebook.stages.reinsurance.ceded import cede_reserves, model_claims

sys.path.insert(0, str(ROOT / "tests"))

from support.claim_books import book_segment, month_ends, parse_sections, past_closings

FOLDER = DATA / "splice-scenarios"
VALUATIONS = month_ends("2005-12-31", "2009-12-31", 12)
RUN = {"frequency_severity": {"simulations": 0}}
BOOKINGS = {
    "default": parse_sections(methods=RUN, large_claims={"book": False}),
    "unsplit, model at 0.95": parse_sections(methods=RUN, large_claims={"quantile": 0.95, "book": False}),
    "layers at 0.95": parse_sections(methods=RUN, large_claims={"quantile": 0.95}),
}


def cede(closing, settings, treaty):
    context, booking = Context(settings, closing.valuation), book_segment(closing.data, settings)
    booked, _ = project_booking(booking, settings.plan, settings.cash_flows)
    outlook = model_claims(context, booking.layers, [treaty], settings.claim_model_run).value
    history = cede_history([treaty], [booking.layers])
    name = closing.data.name
    return cede_reserves(context, history, [booking], [booked], [None], {name: outlook}).value[name], outlook


def run():
    final = {each.data.name: each.data.claims for each in past_closings(FOLDER, [date(2030, 12, 31)])}
    rows = []
    for closing in past_closings(FOLDER, VALUATIONS):
        claims = final[closing.data.name]
        costs = (claims.paid + claims.case_reserve)[claims.last_rows]
        treaty = Treaty(name="XL", kind="excess_of_loss", retention=float(np.quantile(costs, 0.99)))
        recovered = treaty.cede_loss(costs[claims.origin_month <= closing.data.calendar.valuation]).sum()
        for label, settings in BOOKINGS.items():
            cession, outlook = cede(closing, settings, treaty)
            rows.append(
                {
                    "booking": label,
                    "book": closing.data.name,
                    "modelled": not outlook.reason,
                    "reserve": cession.reserve.sum(),
                    "case": cession.case_reserve[..., -1].sum(),
                    "followed": recovered - cession.paid[..., -1].sum(),
                }
            )
    scores = pd.DataFrame(rows)
    scores["error"] = (scores["reserve"] / scores["followed"] - 1).abs()
    scores["case error"] = (scores["case"] / scores["followed"] - 1).abs()
    sums = scores.groupby("booking", sort=False)[["modelled", "reserve", "case", "followed"]].sum()
    errors = scores.groupby("booking", sort=False).agg(
        closings=("error", "size"), mean=("error", "mean"), worst=("error", "max"), at_case=("case error", "mean")
    )
    print("Amounts are sums over the closings. Errors are shares of the recoveries that followed.")
    print(sums.round().join(errors.round(3)).to_string())
