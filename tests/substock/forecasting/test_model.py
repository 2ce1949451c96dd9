"""The forecast on made-up demand whose true mean is known."""

import numpy as np
import pytest

from substock.forecasting.model import predict, total_sd
from substock.forecasting.sums import discounted, window

WEEKDAYS = np.array([1.0, 0.8, 0.9, 1.1, 2.2, 1.0, 0.0])


def noisy(mean, shape=40, seed=0):
    generator = np.random.default_rng(seed)
    return generator.poisson(generator.gamma(shape, np.asarray(mean) / shape)).astype(float)


def error(forecast, truth):
    return np.abs(forecast - truth).mean() / np.mean(truth)


@pytest.mark.parametrize("period", ["day", "week", "month", "quarter"])
def test_constant_demand_is_forecast_exactly(period):
    ahead = predict(np.full((2, 60), [[7.0], [4e9]]), 5, period)
    assert ahead.mean == pytest.approx(np.full((2, 5), [[7.0], [4e9]]))
    assert (ahead.sd < 0.06 * ahead.mean).all()


@pytest.mark.parametrize("slope", [4, -2])
def test_a_trend_is_carried_on(slope):
    truth = np.tile(200.0 + slope * np.arange(60), (4, 1))
    ahead = predict(noisy(truth[:, :52], 400), 8, "week")
    assert error(ahead.mean, truth[:, 52:]) < error(truth[:, 39:52].mean(), truth[:, 52:]) / 3


def test_weekdays_keep_their_place_and_a_closed_day_stays_closed():
    truth = np.outer([50, 200, 90], np.resize(WEEKDAYS, 101))
    ahead = predict(noisy(truth[:, :87]), 14, "day")
    assert error(ahead.mean, truth[:, 87:]) < 0.08
    assert ahead.high[truth[:, 87:] == 0].max() == ahead.mean[truth[:, 87:] == 0].max() == 0


def test_a_yearly_peak_is_seen_before_it_comes():
    weeks = np.arange(160)
    truth = np.outer([80, 150, 300], 1 + 2 * np.exp(-(((weeks % 52 - 46) / 3) ** 2)))
    ahead = predict(noisy(truth[:, :144]), 12, "week")
    assert error(ahead.mean, truth[:, 144:156]) < 0.15
    assert error(truth[:, 131:144].mean(1, keepdims=True), truth[:, 144:156]) > 0.4


def test_sparse_demand_gets_its_mean_and_a_band_from_zero():
    history = 50.0 * (np.random.default_rng(1).random((30, 100)) < 0.2)
    ahead = predict(history, 4, "week")
    assert ahead.mean.mean() == pytest.approx(10, rel=0.15)
    assert ahead.sd.mean() == pytest.approx(20, rel=0.2)
    assert np.median(ahead.low) == 0


def test_the_zeros_before_a_launch_do_not_count_but_one_stray_order_is_no_launch():
    history = np.zeros((3, 60))
    history[0, -5:], history[1, -20] = [95, 110, 100, 90, 105], 100
    launched, stray, unsold = predict(history, 4, "week").mean.mean(1)
    assert launched == pytest.approx(100, rel=0.1)
    assert 0 < stray < 5
    assert unsold == 0


def test_a_product_that_stops_selling_fades_out():
    history = np.hstack([noisy(np.full((1, 50), 100)), np.zeros((1, 8))])
    assert predict(history, 1, "week").mean[0, 0] < 10


def test_one_freak_order_does_not_set_the_level():
    history = noisy(np.full((1, 60), 100))
    history[0, -4] = 5000
    assert predict(history, 4, "week").mean.max() < 250  # the last 13 weeks' mean is 477


def test_the_band_holds_four_outcomes_in_five_and_the_sds_are_right():
    demand = noisy(np.outer(np.geomspace(20, 2000, 200), np.ones(54)), shape=6)
    ahead, actual = predict(demand[:, :50], 4, "week"), demand[:, 50:]
    assert 0.75 < ((ahead.low <= actual) & (actual <= ahead.high)).mean() < 0.85
    assert np.std((actual - ahead.mean) / ahead.sd) == pytest.approx(1, abs=0.15)
    totals = (actual - ahead.mean).sum(1) / ahead.total_sd[:, -1]
    assert np.std(totals) == pytest.approx(1, abs=0.15)


def test_the_unit_of_a_product_does_not_matter():
    history, units = noisy(np.outer([30, 60], np.resize(WEEKDAYS, 70))), np.array([[1e-3], [1e6]])
    plain, scaled = predict(history, 7, "day"), predict(history * units, 7, "day")
    assert scaled.mean == pytest.approx(plain.mean * units)
    assert scaled.sd == pytest.approx(plain.sd * units)


@pytest.mark.parametrize(("period", "length"), [("day", 90), ("week", 130)])
def test_the_track_record_uses_only_the_past(period, length):
    history = noisy(np.outer([30, 60], np.resize(WEEKDAYS, length)))
    changed = history.copy()
    changed[:, -9:] *= 0.3
    ours, theirs = (predict(each, 1, period).earlier for each in (history, changed))
    assert ours[:, :-8] == pytest.approx(theirs[:, :-8], rel=1e-4, abs=1e-3)
    assert ours[:, -1] != pytest.approx(theirs[:, -1])


@pytest.mark.parametrize("period", ["day", "week", "month"])
def test_any_history_gives_finite_ordered_figures(period):
    generator = np.random.default_rng(2)
    for length in (4, 7, 13, 53, 370):
        sizes = generator.lognormal(0, 3, (6, length))
        history = sizes * (generator.random((6, length)) < np.linspace(0, 1, 6)[:, None] ** 3)
        ahead = predict(history, 30, period)
        assert np.isfinite([ahead.mean, ahead.sd, ahead.high, ahead.total_sd]).all()
        assert (ahead.mean >= 0).all()
        assert ((ahead.low <= ahead.mean) & (ahead.mean <= ahead.high)).all()


def test_the_sd_of_a_total_lies_between_independent_and_lasting_surprises():
    steps = np.arange(1.0, 5)
    assert total_sd(np.ones((1, 4)), np.eye(1, 4))[0] == pytest.approx(np.sqrt(steps))
    random_walk = total_sd(np.sqrt(steps)[None], np.ones((1, 4)))[0]
    assert random_walk == pytest.approx(np.sqrt(np.cumsum(steps**2)))


def test_the_sums_agree_with_plain_loops():
    values = np.random.default_rng(3).random(37)
    assert discounted(values, 0.9) == pytest.approx(
        [sum(values[k] * 0.9 ** (t - k) for k in range(t + 1)) for t in range(37)]
    )
    assert window(values, 3, 1) == pytest.approx(
        [values[max(t - 3, 0) : t + 2].sum() for t in range(37)]
    )
