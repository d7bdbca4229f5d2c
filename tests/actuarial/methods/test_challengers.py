"""The challengers as registered methods. The trainings share a few small shapes, since each must be compiled."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.challengers import extra
from closebook.actuarial.challengers.scores import DiagonalScores
from closebook.actuarial.errors import InputError
from closebook.actuarial.options import Conventions, parse_options
from closebook.actuarial.selection.runs import MethodRun
from closebook.actuarial.triangles.segment import Exposure, SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from support.challengers import codes, figure, insurer, needs_extra, run, simulated
from support.reference import ROOT, assert_matches, checks, outside_data
from support.schedule_p import squares

NAMES = ("bccnn", "correlated_chain_ladder", "deep_triangle", "mack_net")
DATA, OUTCOME = simulated(years=6)
MACK_NET = {"members": 14, "epochs": 300, "min_epochs": 250}
DEEP_TRIANGLE = {"members": 2, "units": 16, "learning_rate": 0.005, "dropout": 0.05, "epochs": 600}


@pytest.mark.parametrize("name", NAMES)
def test_without_the_extra_the_settings_are_refused(name, monkeypatch):
    monkeypatch.setattr(extra, "find_spec", lambda library: None)
    with pytest.raises(InputError, match=r'pip install "\.\[challengers\]"'):
        parse_options(MethodRun, {"method": name})


@pytest.mark.slow
def test_listing_the_methods_imports_no_jax():
    script = """if True:
        import sys
        sys.modules.update(jax=None, optax=None, numpyro=None)
        from closebook.actuarial.registry import get_method, method_names
        print(*(name for name in method_names() if get_method(name).challenger))
    """
    assert tuple(subprocess.check_output([sys.executable, "-c", script], text=True).split()) == NAMES


@needs_extra
@pytest.mark.parametrize(
    ("name", "data", "reason"),
    [
        ("mack_net", simulated(years=4)[0], "needs 5 whole years"),
        ("mack_net", replace(DATA, exposures={}), "no premium"),
        ("mack_net", replace(DATA, triangles={"paid": DATA.triangle("paid")}), 'no "incurred"'),
        ("deep_triangle", DATA, "no other to pool with"),
        ("deep_triangle", DATA.with_peers([replace(DATA, name="bare", exposures={})]), "bare (There is no premium"),
        ("deep_triangle", replace(DATA, layer="attritional").with_peers([simulated("b", 6)[0]]), "layer differ"),
        ("deep_triangle", replace(DATA, exposures={"premium": Exposure(np.arange(6.0))}), "not positive for 2001"),
        ("bccnn", SegmentData({"paid": Triangle.from_rows([[5, 9, 8], [4, 7], [6]])}), "positive sum"),
        ("correlated_chain_ladder", replace(DATA, triangles={"paid": DATA.triangle("paid") * 0}), "must be positive"),
    ],
)
def test_data_that_do_not_suit_are_refused_with_the_reason(name, data, reason):
    estimate = run(name, data)
    assert estimate.status == "not_applicable"
    assert reason in estimate.notes[0].message


@needs_extra
def test_options_that_contradict_each_other_are_refused():
    with pytest.raises(InputError, match="cannot predict a fall"):
        parse_options(MethodRun, {"method": "mack_net", "target": "incurred", "output": "relu"})
    with pytest.raises(InputError, match="above log_loss_ratio_high for 2003"):
        run("correlated_chain_ladder", DATA, log_loss_ratio_low={"2003": 0.6})


@pytest.fixture(scope="module")
def kuo_lines():
    groups = pd.read_csv(outside_data("kuo-2019-groups") / "groups.csv").groupby("line")["group"]
    every = squares(outside_data("cas-schedule-p-1988-1997"))
    return [[every[line, group] for group in chosen] for line, chosen in groups]


@pytest.mark.slow
@pytest.mark.parametrize("check", checks("zeller-schedule-p-benchmark"))
def test_the_chain_ladder_on_kuos_triangles(check, kuo_lines):
    def error(square):
        floored = replace(square, paid=np.maximum(square.paid, check["settings"]["floor"] or -np.inf))
        return run("chain_ladder", floored.known()).ultimate.sum() / floored.paid[:, -1].sum() - 1

    errors = np.array([[error(square) for square in line] for line in kuo_lines])
    assert_matches(np.abs(errors).mean(axis=1) if "MAPE" in check["what"] else np.sqrt((errors**2).mean(axis=1)), check)


@pytest.mark.slow
@needs_extra
class TestBccnn:
    def test_without_training_it_is_the_chain_ladder(self):
        estimate, ladder = run("bccnn", insurer(), epochs=0), run("chain_ladder", insurer())
        assert estimate.flows == pytest.approx(ladder.flows, rel=1e-8)
        assert figure(estimate, "dispersion") == pytest.approx(figure(run("glm", insurer()), "deviance") / 36)

    def test_training_lowers_the_deviance_whatever_the_unit(self):
        estimate = run("bccnn", insurer())
        assert figure(estimate, "dispersion") < figure(estimate, "starting_dispersion")
        in_cents = run("bccnn", SegmentData({"paid": insurer().triangle("paid") * 100}))
        assert in_cents.reserve == pytest.approx(100 * estimate.reserve, rel=1e-4)

    def test_the_epochs_chosen_on_the_latest_diagonal_are_those_of_the_refit(self):
        chosen = run("bccnn", insurer(), choose_epochs=True)
        epochs = int(figure(chosen, "mean_epochs"))
        assert 0 < epochs < 300
        assert chosen.ultimate.tolist() == run("bccnn", insurer(), epochs=epochs).ultimate.tolist()


@pytest.mark.slow
@needs_extra
class TestMackNet:
    def test_it_learns_a_regular_pattern_and_leaves_the_known_cells(self):
        estimate, paid = run("mack_net", DATA, **MACK_NET), DATA.triangle("paid")
        assert estimate.total_reserve == pytest.approx(OUTCOME, rel=0.15)
        assert (figure(estimate, "network_square") == paid.cumulative)[paid.known].all()
        members = [figure(estimate, f"member_{number:03}_projection") for number in range(1, 15)]
        assert len(set(members)) == 14
        assert np.mean(members) == pytest.approx(figure(estimate, "network_square")[:, -1].sum() - paid.latest.sum())
        assert {"non_regulatory", "short_history", "libraries"} <= codes(estimate)

    def test_one_seed_gives_one_result_in_any_thread(self):
        def outcomes(seed):
            data = replace(DATA, conventions=Conventions(seed=seed, simulations=50))
            return run("mack_net", data, members=14, epochs=30).law.outcomes.tolist()

        with ThreadPoolExecutor(3) as pool:
            first, again, other = pool.map(outcomes, [1, 1, 2])
        assert first == again == outcomes(1) != other

    def test_another_process_with_more_cores_gives_the_same_figures(self):
        script = """if True:
            from support.challengers import run, simulated
            print(run("mack_net", simulated(years=6)[0], members=14, epochs=300).ultimate.tolist())
        """
        cores = {**os.environ, "PJRT_NPROC": "8"}
        printed = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=ROOT / "tests", env=cores)
        assert printed.strip() == str(run("mack_net", DATA, members=14, epochs=300).ultimate.tolist())

    def test_the_unit_of_the_amounts_changes_nothing(self):
        triangles = {name: each * 1024 for name, each in DATA.triangles.items()}
        scaled = replace(
            DATA, triangles=triangles, exposures={"premium": Exposure(1024 * DATA.exposures["premium"].values)}
        )
        estimate, large = (run("mack_net", data, members=14, epochs=30) for data in (DATA, scaled))
        assert large.law.outcomes == pytest.approx(1024 * estimate.law.outcomes)

    def test_on_incurred_the_reserve_is_net_of_paid(self):
        estimate = run("mack_net", DATA, **MACK_NET, target="incurred", sigma="mack")
        assert estimate.latest.tolist() == DATA.triangle("paid").latest.tolist()
        assert estimate.law.mean == pytest.approx(estimate.total_reserve, rel=0.01)

    def test_a_search_picks_the_best_candidate_and_is_scored_on_a_diagonal_that_it_has_not_seen(self):
        def searched(data, candidates, **options):
            return run("mack_net", data, tuning={"candidates": candidates, "objective": "rmse"}, **options)

        estimate, earlier = searched(DATA, 4, scores=True), searched(DATA.cut(1), 4)
        assert figure(estimate, "validation_error") == min(
            figure(searched(DATA, n), "validation_error") for n in (1, 2, 3, 4)
        )
        cells = np.arange(1, 5), np.arange(4, 0, -1)
        errors = (figure(earlier, "completed") - DATA.triangle("paid").cumulative[:5, :5])[cells]
        assert figure(estimate, "mae") == pytest.approx(np.abs(errors).mean())

    @pytest.mark.parametrize("objective", ["cdr", "ave"])
    def test_a_search_keeps_the_least_of_the_score_that_is_sought(self, objective, monkeypatch):
        tried, score = [], DiagonalScores.of

        def watched(triangle, old, new):
            tried.append((getattr(scores := score(triangle, old, new), f"{objective}_score"), new))
            return scores

        monkeypatch.setattr(DiagonalScores, "of", watched)
        tuned = run("mack_net", DATA, tuning={"candidates": 6, "objective": objective})
        least, projected = min(tried, key=lambda each: each[0])
        assert len({each for each, _ in tried}) > 2
        assert tuned.ultimate == pytest.approx(projected[:, -1], rel=1e-12)
        assert any(f"scores {least:,.4f} by {objective}" in note.message for note in tuned.notes)


@pytest.mark.slow
@needs_extra
def test_deep_triangle_is_trained_once_and_gives_each_segment_its_own_reserve(monkeypatch):
    from closebook.actuarial.challengers import deep_triangle_network

    fits, fit = [], deep_triangle_network.fit
    monkeypatch.setattr(deep_triangle_network, "fit", lambda *given: fits.append(given) or fit(*given))
    segments, outcomes = zip(
        *(simulated(name, 5, ratio) for name, ratio in [("c", 0.4), ("a", 1.2), ("b", 0.8)]), strict=True
    )
    everyone = [*segments, replace(segments[0], name="bare", exposures={})]
    with ThreadPoolExecutor(3) as pool:
        estimates = list(
            pool.map(lambda data: run("deep_triangle", data.with_peers(everyone), **DEEP_TRIANGLE), segments)
        )
    assert len(fits) == 1
    assert [each.total_reserve for each in estimates] == pytest.approx(outcomes, rel=0.25)
    assert {"small_pool", "not_pooled"} <= codes(estimates[0])
    assert figure(estimates[0], "segments_pooled") == 3

    reseeded = replace(segments[0], conventions=Conventions(seed=1)).with_peers(segments)
    assert run("deep_triangle", reseeded, **DEEP_TRIANGLE).total_reserve != estimates[0].total_reserve
