import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pycosim.report.envelope import Envelope


def thinned(time, values, limit, piece):
    envelope = Envelope(time[0], time[-1], limit)
    for first in range(0, len(time), piece):
        envelope.add(time[first : first + piece], values[first : first + piece])
    return envelope


@given(st.integers(0, 1000), st.integers(2, 1500), st.integers(1, 30), st.integers(20, 700))
def test_each_bin_keeps_its_extremes_and_its_gaps(seed, rows, bins, piece):
    random = np.random.default_rng(seed)
    time = np.cumsum(random.exponential(size=rows) ** 3 + 1e-6)
    values = random.normal(size=rows)
    values[random.integers(rows, size=3)] = np.nan, np.inf, -np.inf
    kept = thinned(time, values, 5 * bins, piece)

    values[~np.isfinite(values)] = np.nan
    assert len(kept.time) <= 5 * bins
    assert (np.diff(kept.time) > 0).all()
    assert (kept.time[0], kept.time[-1]) == (time[0], time[-1])
    np.testing.assert_array_equal(kept.values, values[np.searchsorted(time, kept.time)])
    edges = np.linspace(time[0], time[-1], bins + 1)[1:-1]
    for number in np.unique(np.digitize(time, edges)):
        whole = values[np.digitize(time, edges) == number]
        part = kept.values[np.digitize(kept.time, edges) == number]
        for reduce in (np.fmin.reduce, np.fmax.reduce, np.max):
            np.testing.assert_equal(reduce(part), reduce(whole))


def test_a_flag_keeps_its_exact_edges_however_long():
    time = np.arange(100_000.0)
    kept = thinned(time, ((time >= 50_001) & (time < 50_004)).astype(float), 100, 7_000)
    assert kept.time.tolist() == [0, 50_000, 50_001, 50_003, 50_004, 99_999]
    assert not kept.thinned
