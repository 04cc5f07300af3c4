"""The count of broad factors, its range, and local links."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import butter, lfilter

import rdfa_core as rdfa
from benchmarks import designs
from rdfa_core.analysis import diagnostics, summary
from rdfa_core.selection import band_factors, bands
from rdfa_core.selection.counting import count_factors
from rdfa_core.selection.strengths import Strengths
from rdfa_core.selection.suggestion import Suggestion
from tests.helpers.common import sample


def static(shares, rows, seed=0, m=32):
    """Each factor holds exactly its share of every channel's variance."""
    rng = np.random.default_rng(seed)
    signs = np.array([np.where(np.arange(m) // 2**k % 2, -1, 1) for k in range(len(shares))])
    common = rng.standard_normal((rows, len(shares))) * np.sqrt(shares) @ signs
    return common + np.sqrt(1 - sum(shares)) * rng.standard_normal((rows, m))


@pytest.mark.parametrize("design", designs.DESIGNS, ids=lambda design: design.name)
def test_r_is_right_on_designs_that_the_model_does_not_describe(design):
    assert sum(count_factors(design.frame(seed).to_numpy(), None).r == design.r for seed in range(900, 903)) >= 2


@pytest.mark.parametrize(("channels", "samples"), [(10, 40), (70, 12)])
def test_the_largest_eigenvalue_of_noise_is_as_the_formula_says(channels, samples):
    noise = np.random.default_rng(0).standard_normal((2, 1500, samples, channels)) / np.sqrt(2 * samples)
    largest = np.linalg.svdvals(noise[0] + 1j * noise[1])[:, 0] ** 2
    mean, deviation = band_factors._tracy_widom(channels, samples)
    assert largest.mean() == pytest.approx(mean, rel=0.01) and largest.std() == pytest.approx(deviation, rel=0.12)


def test_the_bands_split_the_variance_as_the_true_spectrum_does():
    series = lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal((40_000, 2)), axis=0)
    variance = bands.in_bands(bands.prewhiten(series)).variance
    # The share of an AR(1) below the angle θ is (2 / π) arctan((1 + a) / (1 − a) tan(θ / 2)).
    assert variance[:6].sum(axis=0) == pytest.approx(2 / np.pi * np.arctan(9 * np.tan(np.pi / 8)), abs=0.015)


def test_the_shares_are_the_true_ones():
    analysis = rdfa.analyze(static([0.4, 0.15, 0.08], 4000))
    assert analysis.r == 3 and analysis.shares.loc[1:4].tolist() == pytest.approx([0.4, 0.15, 0.08, 0], abs=0.02)


def test_a_real_but_tiny_factor_does_not_count():
    found = count_factors(static([0.4, 0.2, 0.015, 0.01], 20_000), None)
    assert (found.r, found.strengths.real) == (2, 4)
    assert summary.sizes(found) == "A further factor beats chance, but is too weak to count."


def test_the_range_narrows_as_data_grows():
    def width(rows):
        found = [count_factors(static([0.3, 0.12, 0.09], rows, seed), None).suggestion for seed in range(4)]
        return np.mean([each.high - each.low for each in found])

    assert width(60) >= 1 and width(3000) == 0


def test_a_factor_that_acts_in_one_half_only_is_not_clear():
    found = count_factors(np.vstack([static([0.3, 0.3], 1500), static([0.3], 1500, seed=1)]), None).suggestion
    assert (found.verdict, found.low, found.high) == ("ambiguous", 1, 2)


@pytest.fixture(scope="module")
def twins():
    frame = designs.twins(2000, (2, 2, 2), 0.1, 3, seed=5)
    return frame, rdfa.analyze(frame)


@pytest.mark.slow
def test_twin_sensors_are_named_and_not_counted(twins):
    frame, analysis = twins
    assert sorted(analysis.links) == [(f"Channel {k}", f"Channel {k}, twin 1") for k in (1, 2, 3)]
    assert analysis.headline == (
        "3 factors drive these 23 channels, and the evidence is clear. 3 pairs also share noise of their own."
    )
    shuffled = rdfa.analyze((frame * np.geomspace(1e-3, 1e3, 23)).sample(frac=1, axis=1, random_state=0))
    assert set(map(frozenset, shuffled.links)) == set(map(frozenset, analysis.links))
    assert shuffled.shares.tolist() == pytest.approx(analysis.shares.tolist(), abs=1e-3)


def test_a_delayed_twin_and_a_small_group_are_links_and_their_shared_noise_is_measured():
    rng, values = np.random.default_rng(1), static([0.3], 3000, m=24)
    values[:, :3] += 1.5 * rng.standard_normal((3000, 1))
    values[:, 10] = np.roll(values[:, 9], 1) + 0.2 * rng.standard_normal(3000)
    analysis = rdfa.analyze(pd.DataFrame(values).add_prefix("x"))
    assert (analysis.r, analysis.links) == (1, [("x9", "x10"), ("x0", "x1", "x2")])
    assert diagnostics.link_table(analysis).iloc[1, 1] == pytest.approx(100 * (2.25 / 2.95) ** 2, abs=8)


def test_a_pair_that_shares_only_its_slow_swings_is_a_link():
    rng, values = np.random.default_rng(2), static([0.4], 4000, m=12)
    slow = lfilter(*butter(4, 0.12), rng.standard_normal((4000, 2)), axis=0)
    values += slow / slow.std(axis=0) @ [np.full(12, 2.0), 1.5 * np.isin(np.arange(12), [4, 5])]
    found = count_factors(values, None)
    assert found.r == 2 and [sorted(link.channels) for link in found.links] == [[4, 5]]


@pytest.mark.parametrize("seed", range(5))
def test_a_panel_with_diagonal_noise_has_no_links(seed):
    assert count_factors(sample(seed, m=15, r=3, samples=1500).to_numpy(), None).links == ()


def test_the_count_does_not_depend_on_the_orders_and_does_not_wait_for_the_ball():
    frame = designs.high_orders(20, 4, 4, 1500, 3, seed=2)
    first, second = rdfa.analyze(frame, n=0, p=0), rdfa.analyze(frame, n=3, p=5)
    assert first.r == second.model().r == 3 and first.shares.equals(second.shares)
    assert not {"centre", "ladder"} & vars(second.identification).keys() and "divergences" not in vars(second.ball)


@pytest.mark.parametrize(
    ("excess", "shares", "r"),
    [
        ([2, 1.8, 0, 0], [30, 20, 0, 0], 2),
        ([2, 0.3, 0, 0], [30, 4, 0, 0], 2),  # small, but nothing is left after it
        ([4, 0.9, 0.7, 0.5, 0.4], [60, 12, 3, 2, 1], 2),  # large, though the sharpest fall comes before it
        ([4, 2, 1, 0.4, 0], [75, 15, 2, 0.5, 0], 2),  # the last fall is after a trifle
        ([0.04, 0, 0], [9, 0, 0], 0),
    ],
)
def test_which_factors_count(excess, shares, r):
    assert (
        Strengths(np.array(excess), np.full(len(excess), 0.02), np.array(shares)[:, None] / 100, np.ones(1)).count()
        == r
    )


def test_a_limit_on_r_is_said_and_is_not_clear():
    analysis = rdfa.analyze(static([0.2, 0.2, 0.2, 0.2], 1000), max_factors=2)
    assert (analysis.r, analysis.suggestion.verdict) == (2, "ambiguous")
    assert summary.sizes(analysis.ball.count).endswith("No more were tried.")


@pytest.mark.parametrize(("m", "rows"), [(2, 20), (2, 400), (3, 25), (30, 20), (5, 47)])
def test_the_smallest_panels_get_an_answer_and_a_knee(m, rows):
    analysis = rdfa.analyze(static([0.8], rows, m=m), n=0, p=0)
    found = analysis.suggestion
    assert found.low <= 1 <= found.high and analysis.knee[0][0] == pytest.approx(1)
    assert rows > 50 or found.verdict == "too little data"


def test_a_channel_that_wakes_up_late_spoils_no_stretch():
    values = static([0.5], 1200, m=8)
    values[:900, 0] = 0
    assert count_factors(values, None).suggestion.verdict == "clear"


@pytest.mark.slow
def test_second_opinions_that_differ_are_explained(twins):
    analysis = twins[1]
    opinions = pd.Series([3, 6, 2, 3, 9], diagnostics.second_opinions(analysis).index)
    assert diagnostics.disagreement(analysis, opinions) == (
        "Of 5 other rules for counting factors, 2 agree with RDFA's 3. “Fewest factors inside the ball” finds more, as "
        "happens when a rule also counts small factors and local links. “Bai-Ng (counts static factors)” finds more, "
        "as happens when a factor's delayed effects are counted as further factors. “Hallin-Liška” finds fewer, as "
        "happens when a rule stops at the largest drop or misses weak factors."
    )


def test_the_headline_gives_the_range():
    assert summary.headline(Suggestion(3, "", "ambiguous", 3, 4), 17, [("a", "b"), ("c", "d", "e")]) == (
        "About 3 factors drive these 17 channels: 3 or 4 would fit the evidence. 1 pair and 1 small group also share "
        "noise of their own."
    )


@pytest.mark.parametrize(
    ("m", "size"),
    [
        (30, lambda t: np.where((t > 500) & (t < 550), 4, 1)),
        (30, lambda t: np.where(t % 250 < 12, 4, 1)),
        (12, lambda t: t > 400),
        (12, lambda t: t % 24 < 8),
    ],
    ids=["a burst", "short bursts", "a late start", "idle nights"],
)
def test_spells_that_unrelated_channels_share_are_no_factors(m, size):
    rngs, sizes = map(np.random.default_rng, range(4)), size(np.arange(1000)[:, None])
    assert [count_factors(rng.standard_normal((1000, m)) * sizes, None).r for rng in rngs] == [0] * 4
    assert count_factors(static([0.3, 0.2], 1000, m=m) * sizes, None).r == 2


def test_a_cycle_that_reaches_the_channels_at_different_times_counts_once():
    rng = np.random.default_rng(0)
    cycle = np.sin(2 * np.pi * (np.arange(1000)[:, None] / 24 + rng.random(12)))
    assert count_factors(cycle + 0.3 * rng.standard_normal((1000, 12)), None).r == 1


def test_a_fall_at_the_limit_on_r_is_not_clear_while_more_is_left():
    assert count_factors(static([0.65, 0.06], 2000), 1).suggestion.verdict == "ambiguous"


@pytest.mark.parametrize("seed", range(4))
def test_a_lagged_copy_gets_an_answer(seed):
    values = sample(seed, samples=301).to_numpy()
    assert rdfa.analyze(np.column_stack([values[1:], values[:-1, 0]])).suggestion.high >= 1
