"""Antennas and a margin make a filter the same as one with a longer signature."""

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.filters.catalog import FILTERS, make_filter
from support.flowgraphs import through

CODE = dscdma.spreading_code("gold5:3")
PLACED = np.r_[np.zeros(4), CODE, np.zeros(4 + 2 * 39)]
RNG = np.random.default_rng(1)
D = RNG.choice([-1.0, 1.0], 200)
U = (RNG.standard_normal((200, 117, 2)) @ [0.1, 0.1j] + np.outer(D, PLACED)).reshape(200, 3, 39)


class Flat:
    def __init__(self, signature):
        self.taps = signature.astype(complex)

    def process(self, u, d=None):
        y = u.reshape(len(u), -1) @ self.taps.conj().ravel()
        self.taps = self.taps + 0.05 * u[0] * np.conj(d - y) / np.vdot(u, u).real
        return y


class Told(Flat):
    def __init__(self, signature, antennas, margin):
        self.taps = np.zeros((antennas, len(signature) + 2 * margin), complex)
        self.taps[0] = np.pad(signature, margin)


@pytest.mark.parametrize("widely_linear", [False, True])
@pytest.mark.parametrize("name", FILTERS)
def test_rows_are_stacked_and_saved(name, widely_linear, tmp_path):
    options = {"widely_linear": widely_linear} | ({"variant": "paper"} if "krr" in name else {})
    expected = make_filter(name, PLACED, **options).process(U.reshape(200, -1), D)
    adaptive = make_filter(name, "gold5:3", antennas=3, margin=4, **options)
    first = adaptive.process(U[:100], D[:100])
    adaptive.save(tmp_path / "f.npz")
    loaded = dscdma.load_filter(tmp_path / "f.npz")
    assert (loaded.antennas, loaded.margin) == (3, 4)
    assert np.array_equal(np.r_[first, loaded.process(U[100:].reshape(100, -1), D[100:])], expected)


@pytest.mark.parametrize("kind", [Flat, Told])
def test_an_own_class_gets_the_rows_that_it_expects(kind):
    own, ours = (make_filter(each, CODE, antennas=3, margin=4) for each in (kind, "nlms"))
    np.testing.assert_allclose(own.process(U, D), ours.process(U, D), atol=1e-4)
    np.testing.assert_allclose(own.taps, ours.taps, atol=1e-4)


@pytest.mark.parametrize("algorithm", [*FILTERS, Flat])
def test_wrong_sizes_are_refused_with_the_right_ones(algorithm):
    with pytest.raises(ValueError, match=r"\(symbols, 2, 39\) or \(symbols, 78\)"):
        make_filter(algorithm, CODE, antennas=2, margin=4).process(U, D)
    with pytest.raises(ValueError, match="from 1 to 16"):
        make_filter(algorithm, CODE, antennas=17)
    with pytest.raises(ValueError, match="8184 taps, and the limit is 4096"):
        make_filter(algorithm, "gps:1", antennas=8)


def test_a_block_takes_its_part_of_a_larger_input():
    block = dscdma.rls_receiver(CODE, antennas=2, margin=1, input_antennas=3, input_margin=4)
    expected = dscdma.Rls(CODE, antennas=2, margin=1).process(U[:, :2, 3:-3], D)
    assert np.array_equal(through(block, U.reshape(200, -1), D)[0], expected)
    with pytest.raises(ValueError, match="input_margin must be a whole number from 4"):
        dscdma.rls_receiver(CODE, margin=4, input_margin=3)


def test_a_margin_is_in_chips_at_two_samples_a_chip():
    assert len(dscdma.nlms_receiver(CODE, samples_per_chip=2, antennas=2, margin=3).taps()) == 148
