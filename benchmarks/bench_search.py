"""100 chain ladder settings at 5 past valuations of a simulated 40 x 40 triangle, and the whole default search.

The settings are 25 windows, with and without the extremes, on paid and on incurred. No two share their factors.
chainladder is given both triangles in one object, so it makes 250 fits.
"""

import tempfile
from pathlib import Path

import numpy as np
from harness import compare, measure_code

TRIANGLES = """
import numpy as np
size, windows, valuations = {size}, range(3, 28), 5
stream = np.random.default_rng(0)
pattern = np.diff(1 - np.exp(-((np.arange(size + 1) / (size / 5)) ** 1.3)))
paid = stream.gamma(1e6 * pattern / 500, 500, (size, size)).cumsum(axis=1)
squares = {{"paid": paid, "incurred": paid + (paid[:, -1:] - paid) * stream.uniform(0.6, 1.1, paid.shape)}}
"""

OURS = """
from closebook.actuarial.search.candidates import Candidate
from closebook.actuarial.search.options import SearchRules
from closebook.actuarial.search.proposal import search
from closebook.actuarial.search.replay import Replay
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import SegmentData
from closebook.actuarial.triangles.triangle import Triangle
calendar = Calendar.spanning(1980 * 12, (1980 + size) * 12 - 1)
data = SegmentData({name: Triangle(calendar, square) for name, square in squares.items()})
rules = SearchRules()
rules.for_layer("total")
"""

OUR_SETTINGS = """
averages = "volume", "volume_ex_high_low"
candidates = [Candidate(basis, window, average) for window in windows for average in averages for basis in squares]
replay = Replay.of(calendar, {{name: data.triangles[name].cumulative for name in squares}}, valuations, candidates)
factors, ultimates = replay.factors(candidates)[:, :-1], replay.cells(candidates).ultimate
at_valuations = [calendar.periods == size - 1 - back for back in range(valuations, 0, -1)]
totals = np.transpose([ultimates[:, diagonal].sum(axis=1) for diagonal in at_valuations])
np.savez({file!r}, factors=factors, totals=totals)
"""

PEER = """
import warnings
import chainladder, pandas as pd
warnings.simplefilter("ignore")
cells = [
    (f"{1980 + i}-01-01", f"{1980 + i + j}-12-31", squares["paid"][i, j], squares["incurred"][i, j])
    for i in range(size) for j in range(size - i)
]
frame = pd.DataFrame(cells, columns=["origin", "development", *squares])
both = chainladder.Triangle(frame, "origin", "development", list(squares), cumulative=True)
chainladder.Chainladder().fit(chainladder.Development(drop_high=True, drop_low=True).fit_transform(both))
"""

PEER_SETTINGS = """
factors = np.ones((len(windows), 2, 2, valuations, size - 1))
totals = np.zeros(factors.shape[:-1])
for vintage in range(valuations):
    past = both[both.valuation < f"{{1980 + size - valuations + vintage}}-01-01"]
    for number, window in enumerate(windows):
        for drop in (0, 1):
            development = chainladder.Development(n_periods=window, drop_high=bool(drop), drop_low=bool(drop))
            model = chainladder.Chainladder().fit(development.fit_transform(past))
            found = development.ldf_.values[0, :, 0]
            factors[number, drop, :, vintage, : found.shape[-1]] = found
            totals[number, drop, :, vintage] = np.nansum(model.ultimate_.values[0], axis=(1, 2))
np.savez({file!r}, factors=factors.reshape(100, valuations, -1), totals=totals.reshape(100, valuations))
"""

WHOLE_SEARCH = """
proposal = search(data, rules)
assert np.isfinite(proposal.factors).all() and np.isfinite(proposal.ultimate).all() and proposal.notes
print(f"{len(proposal.evidence.candidates):,} candidates, {proposal.replay.backtests} backtests")
"""


def run():
    with tempfile.TemporaryDirectory() as folder:
        our_file, peer_file = (str(Path(folder) / name) for name in ("ours.npz", "peer.npz"))
        ours = measure_code(TRIANGLES.format(size=40) + OURS, OUR_SETTINGS.format(file=our_file))
        peer = measure_code(TRIANGLES.format(size=40) + PEER, PEER_SETTINGS.format(file=peer_file))
        with np.load(our_file) as found, np.load(peer_file) as theirs:
            for name in ("factors", "totals"):
                np.testing.assert_allclose(found[name], theirs[name], rtol=1e-10, err_msg=name)
            print(f"All {found['factors'].size:,} factors and {found['totals'].size} total ultimates agree to 1e-10.")
    compare("100 settings at 5 valuations", ours.cpu, peer.cpu, "CPU s", "chainladder", 1 / 200)
    whole = measure_code(TRIANGLES.format(size=24) + OURS, WHOLE_SEARCH)
    print(f"Default search on 24 origins ({whole.output}): {whole.cpu:.3f} CPU s, {whole.peak_mb:.0f} MB")
