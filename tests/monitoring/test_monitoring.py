"""The alarm: its mathematics, its rate of false alarms, and the faults that it must find."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import rdfa_core as rdfa
from rdfa_core.monitoring import baseline, charts, covariance, episodes, summary, windows
from tests.helpers.alarms import fitted, rate
from tests.helpers.common import hourly, sample
from tests.helpers.slow_channels import economy


def main(watch):
    return watch.episodes.loc[summary.main_episode(watch)]


@pytest.fixture(scope="module")
def plant():
    """A model of 1,500 rows, and 500 further ones, numbered from 0."""
    frame = sample(seed=7, m=8, r=2, samples=2000)
    return fitted(frame[:1500]), frame[1500:].reset_index(drop=True)


def test_the_statistics_are_those_of_the_dense_gaussian_law():
    rng = np.random.default_rng(0)
    half = rng.standard_normal((12, 20))
    joint, mean, series = half @ half.T, rng.standard_normal(12), rng.standard_normal((30, 4))
    series[rng.random(series.shape) < 0.3] = np.nan
    found = windows.window_statistics([windows.Group(np.arange(4), mean, np.linalg.cholesky(joint))], series)

    def distance(cells, kept):
        return cells[kept] @ np.linalg.solve(joint[np.ix_(kept, kept)], cells[kept])

    for row, channel in np.argwhere(~np.isnan(series[2:])) + np.array([2, 0]):
        cells = series[[row, row - 1, row - 2]].T.ravel() - mean
        present, own, latest = ~np.isnan(cells), np.arange(12) // 3 == channel, np.arange(12) == 3 * channel
        whole = distance(cells, present)
        assert (found.distance[row], found.cells[row]) == pytest.approx((whole, present.sum()))
        assert found.residual[row, channel] ** 2 == pytest.approx(whole - distance(cells, present & ~latest))
        fall = whole - distance(cells, present & ~own)
        assert found.contribution[row, channel] == pytest.approx(fall / (present & own).sum())
        parabola = np.polyfit([-1, 0, 1], [distance(cells - shift * own, present) for shift in (-1, 0, 1)], 2)
        assert found.offset[row, channel] == pytest.approx(-parabola[1] / 2 / np.sqrt(parabola[0]))


def test_a_fold_is_judged_by_a_law_that_has_seen_none_of_its_values():
    series = sample(samples=300).to_numpy()
    fold = covariance.estimate_groups(series, series)[1][4]
    blanked = series.copy()
    blanked[fold.start - 2 : fold.stop] = np.nan
    cells = windows.windows(blanked, np.arange(300))
    assert fold.groups[0].mean == pytest.approx(cells[~np.isnan(cells).any(axis=1)].mean(axis=0))


def test_the_tail_of_few_scores_is_extended_sensibly():
    scores = norm.ppf((np.arange(500) + 0.5) / 500)
    assert charts._upper_quantile(scores, 0.2) == pytest.approx(norm.isf(0.2), abs=0.01)
    assert norm.isf(0.001) < charts._upper_quantile(scores, 0.001) < norm.isf(0.0001)


@pytest.mark.parametrize("kind", ["plain", "heavy tails", "wandering", "cycle", "gappy training"])
@pytest.mark.slow
def test_fresh_normal_rows_alarm_at_about_the_stated_rate(kind):
    rates = []
    for seed in range(200, 204):
        frame = sample(seed=seed, m=6, r=2, samples=4000, tails=4 if kind == "heavy tails" else None)
        rng, options = np.random.default_rng(seed), {}
        if kind == "wandering":
            frame, options = frame.cumsum(), {"difference": "*"}
        if kind == "cycle":
            frame, options = hourly(frame.add(20 * np.sin(frame.index * np.pi / 12), axis=0)), {"cycles": "1 day"}
        train, reference, fresh = frame.iloc[:800], frame.iloc[800:1600], frame.iloc[1600:]
        model = fitted(train.mask(rng.random(train.shape) < 0.05 * (kind == "gappy training")), **options)
        holed = fresh.iloc[:800].mask(rng.random((800, 6)) < 0.3)
        outage = fresh.assign(**{"Channel 1": np.nan, "Channel 4": np.nan})
        watches = [model.monitor(data, false_alarms=0.05) for data in (fresh, holed, outage)]
        rates.append([*map(rate, watches), rate(model.monitor(fresh, reference, 0.05)), rate(model.monitor(fresh))])
    *at_five, at_one = np.mean(rates, axis=0)
    assert all(0.025 < each < 0.08 for each in at_five) and 0.003 < at_one < 0.022


def test_a_reference_sets_the_limit_for_noisier_normal_running(plant):
    model, noisier = plant[0], 1.5 * sample(seed=7, m=8, r=2, samples=12_000)
    assert rate(model.monitor(noisier[3000:])) > 0.5
    assert 0.003 < rate(model.monitor(noisier[3000:], noisier[:3000])) < 0.02


@pytest.mark.slow
def test_a_wide_short_panel_is_not_flattered_even_with_its_training_rows_as_reference():
    frame = sample(seed=1, m=90, r=3, samples=1150)
    model, fresh = fitted(frame[:150]), frame[150:]
    assert len(model.normal.baseline.groups) > 1
    reused, longer = (model.monitor(fresh[100:], normal=frame[:rows]) for rows in (150, 200))
    assert all("may hold training rows" in watch.notes[-1] for watch in (reused, longer))
    assert "150 training rows" in reused.basis and "200 rows of the reference, each held back" in longer.basis
    # So few rows fix the rate only roughly, and say so. A limit from rows that were seen would alarm nearly always.
    assert rate(reused) < 0.1 and rate(longer) < 0.1 and "too few" in reused.warnings[0]
    fresh.loc[600:, "Channel 50"] += 4 * fresh["Channel 50"].std()
    assert main(model.monitor(fresh))["channels"][0] == "Channel 50"


def test_a_quiet_channels_one_burst_does_not_blind_the_others():
    shares = []
    for seed in range(3):
        frame = sample(seed=seed, m=6, r=2, samples=1400).assign(valve=0.0)
        frame.iloc[410:414, -1] = 1
        faulty = frame[1000:].copy()
        faulty.iloc[:, 0] += 2 * frame.iloc[:, 0].std()
        shares.append(rate(fitted(frame[:1000]).monitor(faulty)))
    assert np.mean(shares) > 0.3


def test_a_few_imputed_values_do_not_blur_a_tight_relation():
    shares = []
    for seed in range(3):
        frame, rng = sample(seed=seed, m=6, r=2, samples=1400), np.random.default_rng(seed)
        noise = 0.002 * frame.iloc[:, 0].std()
        frame["total"] = frame.iloc[:, :2].sum(axis=1) + noise * rng.standard_normal(len(frame))
        model = fitted(frame[:1000].mask(rng.random((1000, 7)) < 0.012))
        shares.append(rate(model.monitor(frame[1000:].assign(total=frame["total"] + 5 * noise))))
    assert np.mean(shares) > 0.9


def test_long_training_data_is_sampled_from_end_to_end(monkeypatch):
    monkeypatch.setattr(baseline, "MOST_ROWS", 1000)
    frame = sample(samples=6000)
    frame[:2000] *= 2  # a volatile season, long ago
    watch = fitted(frame[:5000]).monitor(2 * frame[5000:])
    assert "1,000 training rows" in watch.basis and rate(watch) < 0.1


@pytest.mark.parametrize("options", [{}, {"drop_outliers": True}, {"difference": "*"}, {"step": "4h"}])
def test_later_rows_change_no_earlier_score(options):
    frame = hourly(sample(samples=1500).assign(twice=lambda f: 2 * f["Channel 1"]))
    model, new = fitted(frame[:1200], **options), frame[1200:].copy()
    new.iloc[100, 1] += 500  # a spike, unless the later rows bear it out
    new.iloc[90, -1] += 0.1
    new.iloc[40:50, 2] = np.nan
    changed = new.copy()
    changed.iloc[102:] += 1e6
    before = model.monitor(new)
    assert before.alarm.iloc[100:104].any() and before.alarm.iloc[90:94].any()
    for other in (model.monitor(changed), model.monitor(new[:102])):
        pd.testing.assert_series_equal(other.score[:102], before.score[:102])
        pd.testing.assert_frame_equal(other.contributions[:102], before.contributions[:102])


@pytest.mark.parametrize("fault", ["step", "drift", "noise", "stuck"])
def test_a_lasting_fault_is_one_episode_that_blames_its_channel(plant, fault):
    model, new = plant
    column, size = new["Channel 3"].to_numpy().copy(), new["Channel 3"].std()
    column[200:400] += {
        "step": 3 * size,
        "drift": np.linspace(0, 8 * size, 200),
        "noise": 2 * size * np.random.default_rng(0).standard_normal(200),
        "stuck": column[200] - column[200:400],
    }[fault]
    watch = model.monitor(new.assign(**{"Channel 3": column}))
    episode = main(watch)
    assert 190 <= episode["from"] <= (260 if fault == "drift" else 206) and 395 <= episode["to"] <= 420
    assert episode["channels"][0] == "Channel 3" and episode["steps"] == episode["to"] - episode["from"] + 1
    assert "points to “Channel 3”" in summary.headline(watch)
    assert summary.headline(model.monitor(new)).startswith("Nothing")


@pytest.mark.parametrize("size", [10, 1e4, 1e140])
def test_a_spike_is_seen_at_once_and_soon_forgotten(plant, size):
    model, new = plant[0], plant[1].copy()
    new.loc[250, "Channel 5"] += size * new["Channel 5"].std()
    episode = main(model.monitor(new, false_alarms=0.001))
    assert (episode["from"], episode["channels"][0]) == (250, "Channel 5") and episode["steps"] <= 8


def test_a_wandering_channel_is_seen_to_jump_even_across_a_gap():
    frame = sample(samples=1300).cumsum()
    model, new = fitted(frame[:1000], difference="*"), frame[1000:].copy()
    new.loc[1100:, "Channel 2"] += 40 * new["Channel 2"].diff().std()
    assert model.monitor(new).alarm[1100]
    new.loc[1099] = np.nan
    watch = model.monitor(new)
    assert watch.alarm[1100] and watch.contributions.loc[1100].idxmax() == "Channel 2"


def test_a_sensor_that_often_rests_is_stuck_only_when_it_rests_far_longer():
    frame = sample(samples=1400).assign(valve=lambda f: f["Channel 1"].where(f.index % 20 == 0).ffill())
    frame["valve"] += np.random.default_rng(0).standard_normal(70).repeat(20)
    model, new = fitted(frame[:1000]), frame[1000:].copy()
    assert model.monitor(new).notes == []
    new.loc[1200:, "valve"] = new.loc[1200, "valve"]
    assert model.monitor(new).notes == ["Stuck at one value: “valve”, in 138 rows, first at row 1262."]


def test_a_broken_mix_is_an_alarm_that_blames_the_mix_or_its_faulty_source():
    frame = sample(samples=1300).assign(total=lambda f: f["Channel 1"] + 2 * f["Channel 2"])
    model = fitted(frame[:1000])
    assert model.monitor(frame[1000:]).notes == []
    for name, shift in (("total", 0.05), ("Channel 2", 6 * frame["Channel 2"].std())):
        new = frame[1000:].copy()
        new.loc[1100:1149, name] += shift
        watch = model.monitor(new)
        assert watch.alarm.loc[1100:1149].all() and main(watch)["channels"][0] == name
        assert "“total” is no longer an exact mix" in watch.notes[0]
    assert "total" not in model.monitor(frame.drop(columns="total")).contributions


def test_results_keep_the_callers_rows_and_closed_or_empty_ones_have_no_score():
    frame = hourly(sample(samples=3000))
    is_open = (frame.index.hour >= 8) & (frame.index.hour < 18)
    model, new = fitted(frame[is_open][:900]), frame[2400:].copy()
    new.iloc[12] = np.nan
    watch = model.monitor(new)
    assert watch.score.notna().tolist() == (is_open[2400:] & (np.arange(600) != 12)).tolist()
    assert watch.alarm.dtype == bool and watch.alarm.equals((watch.score > watch.limit).rename("alarm"))
    odd = model.monitor(new.iloc[::-1, ::-1].assign(remark="text"))
    assert odd.score[::-1].equals(watch.score) and odd.episodes.equals(watch.episodes)
    assert odd.contributions.columns.tolist() == new.columns[::-1].tolist() and "“remark”" in odd.notes[-1]


def test_numbered_columns_stay_numbers():
    frame = pd.DataFrame(sample().to_numpy())
    assert fitted(frame).monitor(frame).contributions.columns.tolist() == [0, 1, 2, 3, 4]


def test_a_slow_channel_is_named_as_not_watched():
    model = fitted(frame := economy())
    assert "“gdp”" in model.monitor(frame).notes[-1]
    with pytest.raises(rdfa.RdfaError, match="slower step"):
        model.implied(frame, "gdp")


def test_episodes_bridge_short_lulls_and_rank_their_channels():
    alarm = np.isin(np.arange(400), [5, 6, 17, 29, *range(100, 200), 220, 300])
    blame = pd.DataFrame({"a": 1.0, "b": 5.0, "c": 9.0, "d": np.nan}, range(400))
    found = episodes.find_episodes(pd.Series(np.arange(400.0)), alarm, blame, np.arange(400))
    assert found.drop(columns="channels").to_numpy().tolist() == [
        [5, 17, 13, 3, 17], [29, 29, 1, 1, 29], [100, 220, 121, 101, 220], [300, 300, 1, 1, 300]
    ]  # fmt: skip
    assert set(found["channels"]) == {("c", "b")}


def test_too_few_normal_rows_and_silent_channels_are_warned_of(plant):
    model, new = plant
    assert model.monitor(new).warnings == []
    assert "too few to confirm 0.1%" in model.monitor(new, false_alarms=0.001).warnings[0]
    assert "100 normal rows" in model.monitor(new, normal=new[:100]).warnings[0]
    assert "“Channel 2”" in model.monitor(new.assign(**{"Channel 2": np.nan})).warnings[0]
    assert model.monitor(new[:1]).episodes.columns.tolist() == ["from", "to", "steps", "alarms", "peak", "channels"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model, new: model.monitor(new, false_alarms=1), "a share from"),
        (lambda model, new: model.monitor(new, false_alarms="1%"), "a share from"),
        (lambda model, new: model.monitor(new, false_alarms=np.nan), "a share from"),
        (lambda model, new: model.monitor(new * np.nan), "No row can be scored"),
        (lambda model, new: model.monitor(new.iloc[:, 1:]), "^The data has no channel named “Channel 1”"),
        (lambda model, new: model.monitor(new, new.iloc[:, 1:]), "reference .* no channel named “Channel 1”"),
        (lambda model, new: model.monitor(new, new[:5]), "reference .* too few"),
        (lambda model, new: model.monitor(new, new * np.nan), "reference .* too few"),
        (lambda model, new: model.departures(new, "Channel 1", threshold=-1), "threshold"),
    ],
)
def test_misuse_is_named(plant, call, message):
    with pytest.raises(rdfa.RdfaError, match=message):
        call(*plant)


@pytest.mark.slow
def test_the_plants_faults_are_found_and_fault_4_is_blamed_on_the_cooling_water(data_dir):
    def run(name):
        return pd.DataFrame(np.loadtxt(data_dir / f"tep/{name}.dat.gz")).pipe(lambda f: f.T if name == "d00" else f)

    model, normal = fitted(run("d00")), run("d00_te")
    watches = {fault: model.monitor(run(f"d{fault:02}_te"), normal) for fault in (4, 5, 10, 19)}
    alarms = np.array([watch.alarm for watch in watches.values()])
    assert alarms[:, 160:].mean(axis=1).min() > 0.9 and alarms[:, :160].mean() < 0.02
    assert main(watches[4])[["from", "channels"]].tolist() == [160, (50,)]


def test_a_channel_that_is_not_watched_comes_with_a_remedy(plant):
    model, new = plant
    watch = model.monitor(new.assign(**{"Channel 2": np.nan, "extra": 1.0}))
    assert "“extra”. To watch one, train a model" in watch.notes[-1]
    assert "“Channel 2”. Check that the sensors report" in watch.warnings[0]
