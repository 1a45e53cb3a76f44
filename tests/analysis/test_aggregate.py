import numpy as np
import pytest
from scipy import stats

from pilotlab.analysis.aggregate import aggregate
from pilotlab.analysis.intervals import Statistic, slope
from pilotlab.analysis.quantities import PROBABILITIES


def summarise(rates, chunk=10**9):
    def chunks():
        for start in range(0, len(rates), chunk):
            part = rates[start : start + chunk]
            zeros = np.zeros((len(part), 4))
            yield {
                "rate": part,
                "rank_deficient": zeros,
                "power_share": zeros,
                "power_level": zeros,
            }

    return aggregate(chunks)


def estimate(result, name):
    return Statistic(result.intervals[name][0], result.errors[name])


@pytest.mark.parametrize("scale", [1e-30, 1, 50])
@pytest.mark.parametrize("drops", [2, 37, 3000])
def test_statistics_match_numpy(drops, scale, rng):
    rates = scale * rng.gamma(0.7, size=(drops, 3, 2))
    result = summarise(rates, chunk=700)
    np.testing.assert_allclose(result.cdfs["rate"][0], np.quantile(rates, PROBABILITIES), rtol=1e-4)
    assert result.intervals["p05"][0] == pytest.approx(np.percentile(rates, 5), rel=1e-4, abs=0)
    interval = stats.ttest_1samp(rates.mean(axis=(1, 2)), 0).confidence_interval()
    np.testing.assert_allclose(result.intervals["mean"], [rates.mean(), *interval])


def test_chunks_do_not_change_the_result(rng):
    rates = rng.random((2500, 2, 2))
    a, b = summarise(rates), summarise(rates, chunk=333)
    for name in ("mean", "p95"):
        np.testing.assert_allclose(a.intervals[name], b.intervals[name])
        np.testing.assert_allclose(a.errors[name], b.errors[name], atol=1e-15)


@pytest.mark.slow
def test_intervals_cover_when_users_are_dependent_and_curves_paired(rng):
    """Log-normal rates with a strong effect of the drop, shared by two curves 10% apart."""
    spread = np.hypot(0.4, 0.3)
    truth = {"mean": np.exp(spread**2 / 2), "p05": np.exp(spread * stats.norm.ppf(0.05))}
    covered, widths = [], []
    for _ in range(300):
        common = 0.4 * rng.normal(size=(400, 1, 1))
        a, b = (
            summarise(k * np.exp(common + 0.3 * rng.normal(size=(400, 4, 3)))) for k in (1.1, 1)
        )
        row = []
        for name, value in truth.items():
            lead = estimate(a, name).percent_above(estimate(b, name))
            row += [b.intervals[name][1] < value < b.intervals[name][2], lead.low < 10 < lead.high]
        covered.append(row)
        widths.append(
            (estimate(a, "mean") - estimate(b, "mean")).margin / estimate(a, "mean").margin
        )
    np.testing.assert_allclose(np.mean(covered, axis=0), 0.95, atol=0.035)
    assert np.mean(widths) < 0.4


@pytest.mark.slow
def test_a_percentiles_error_is_the_binomial_one_over_the_density(rng):
    shape = 20_000, 2, 1  # of uniform rates, whose density is one
    for name, share in (("p05", 0.05), ("p50", 0.5)):
        expected = 1.96 * np.sqrt(share * (1 - share) / np.prod(shape))
        margins = [estimate(summarise(rng.random(shape)), name).margin for _ in range(30)]
        assert np.mean(margins) == pytest.approx(expected, rel=0.04)


def test_a_leads_error_is_the_derivative_of_the_ratio(rng):
    first, second = Statistic(3, rng.normal(size=5) * 1e-7), Statistic(2, rng.normal(size=5) * 1e-7)
    moved = 100 * ((3 + first.errors) / (2 + second.errors) - 1.5)
    np.testing.assert_allclose(first.percent_above(second).errors, moved, rtol=1e-5)


def test_the_slope_is_least_squares():
    points = {1: 0.3, 2: 0.1, 7: 0.9}
    fitted = slope({k: Statistic(v, np.array([v, -v])) for k, v in points.items()})
    expected = np.polyfit(list(points), list(points.values()), 1)[0]
    assert (fitted.value, *fitted.errors) == pytest.approx((expected, expected, -expected))
