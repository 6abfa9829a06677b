import numpy as np
import pytest
from gnuradio import dscdma

# The first ten chips of PRN 1 to 32, in octal (IS-GPS-200, table 3-Ia).
GPS_OCTAL = """1440 1620 1710 1744 1133 1455 1131 1454 1626 1504 1642 1750 1764 1772 1775 1776
1156 1467 1633 1715 1746 1763 1063 1706 1743 1761 1770 1774 1127 1453 1625 1712"""


@pytest.mark.parametrize(
    "family, peak",
    [
        ("gold5", 9),
        ("gold6", 17),
        ("gold7", 17),
        ("gold9", 33),
        ("gold10", 65),
        ("gold11", 65),
        ("gps", 65),
    ],
)
def test_cross_correlation_takes_three_values(family, peak):
    codes = dscdma.code_family(family)
    length = codes.shape[1]
    assert len(codes) == (32 if family == "gps" else length + 2)
    spectra = np.fft.fft(codes)
    for first in (0, 1, 7):
        values = length * np.fft.ifft(np.delete(spectra, first, 0) * spectra[first].conj()).real
        assert set(np.unique(np.rint(values))) == {-1, -peak, peak - 2}


def test_gps_codes_match_the_published_table():
    bits = dscdma.code_family("gps")[:, :10] < 0
    assert [f"{int(row @ 2 ** np.arange(9, -1, -1)):o}" for row in bits] == GPS_OCTAL.split()


def test_own_preferred_pair():
    assert np.array_equal(dscdma.gold_codes([5, 2, 0], [5, 4, 3, 2]), dscdma.code_family("gold5"))
    assert dscdma.gold_codes([3, 1], [3, 2]).shape == (9, 7)


@pytest.mark.parametrize(
    "pair, reason",
    [
        (([5, 2], [5, 3]), "not a preferred pair"),
        (([5, 1], [5, 2]), "not primitive"),
        (([5, 2], [6, 1]), "one degree"),
        (([8, 4, 3, 2], [8, 6, 5, 3]), "no preferred pair"),
    ],
)
def test_bad_pair_is_refused(pair, reason):
    with pytest.raises(ValueError, match=reason):
        dscdma.gold_codes(*pair)


@pytest.mark.parametrize(
    "name, reason",
    [
        ("gold8:1", "degree 8 has no preferred pair"),
        ("gold5:33", "0 to 32"),
        ("gps:0", "1 to 32"),
        ("gold5", "is a family"),
        ("walsh:1", "like gold5:3"),
        ("gold13:1", "5, 6, 7"),
    ],
)
def test_bad_name_is_refused(name, reason):
    with pytest.raises(ValueError, match=reason):
        dscdma.spreading_code(name)


def test_training_symbols_follow_splitmix64():
    first_output_for_seed_0 = 0xE220A8397B1DCDAF
    expected = [1 - 2 * (first_output_for_seed_0 >> k & 1) for k in range(64)]
    assert dscdma.training_symbols(0, 64).tolist() == expected
    assert np.array_equal(dscdma.training_symbols(5, 100, 77), dscdma.training_symbols(5, 177)[77:])
