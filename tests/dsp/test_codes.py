import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp import codes as named
from scipy.linalg import hadamard
from scipy.signal import max_len_seq

# The first ten chips of PRN 1 to 32, in octal (IS-GPS-200, table 3-Ia).
GPS_OCTAL = """1440 1620 1710 1744 1133 1455 1131 1454 1626 1504 1642 1750 1764 1772 1775 1776
1156 1467 1633 1715 1746 1763 1063 1706 1743 1761 1770 1774 1127 1453 1625 1712"""
# Likewise for PRN 120 to 138 and 193 to 202.
SBAS_OCTAL = """0671 0536 1510 1545 0160 0701 0013 1060 0245 0527 1436 1226 1257 0046 1071 0561
1037 0770 1327"""
QZSS_OCTAL = "0727 0170 0030 0472 1237 0414 1050 1630 0571 0732"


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


def correlations(codes):
    """Periodic, of every pair at every shift, with a peak of N."""
    spectra = np.fft.fft(codes)
    return codes.shape[1] * np.fft.ifft(spectra[:, None] * spectra.conj())


@pytest.mark.parametrize(
    "family, first, octal",
    [("gps", 1, GPS_OCTAL), ("sbas", 120, SBAS_OCTAL), ("qzss", 193, QZSS_OCTAL)],
)
def test_satellite_codes_match_the_published_tables(family, first, octal):
    for prn, expected in enumerate(octal.split(), first):
        bits = dscdma.spreading_code(f"{family}:{prn}")[:10] < 0
        assert bits @ 2 ** np.arange(9, -1, -1) == int(expected, 8), prn


def test_every_l1_satellite_has_a_gold_code_of_its_own():
    codes = np.vstack([dscdma.code_family(name) for name in ("gps", "sbas", "qzss")])
    assert set(np.rint(1023 * codes @ codes.T)[~np.eye(32 + 39 + 20, dtype=bool)]) <= {-1, -65, 63}


def test_glonass_is_the_seventh_stage_of_its_register_on_fourteen_carriers():
    register, bits = [1] * 9, []
    for _ in range(511):
        bits.append(register[6])
        register = [register[4] ^ register[8], *register[:-1]]
    assert (dscdma.code_family("glonass") < 0).tolist() == [bits] * 14
    assert named.signal_defaults("GLONASS: -3") == named.SignalDefaults(
        511e3, "rectangular", -1_687_500
    )
    assert named.signal_defaults("qzss") == named.SignalDefaults(1.023e6, "rectangular", 0)
    assert named.signal_defaults([1, -1]) == named.SignalDefaults(1e6, "rrc", 0)


@pytest.mark.parametrize("length", [2, 3, 4, 5, 7, 11, 13])
def test_barker_sidelobes_are_at_most_one(length):
    code = dscdma.spreading_code(f"barker:{length}")
    assert len(code) == length
    assert np.abs(length * np.correlate(code, code, "full")[: length - 1]).max() == pytest.approx(1)


@pytest.mark.parametrize(
    "degree, count", list(enumerate([1, 2, 2, 6, 6, 18, 16, 48, 60, 176, 144], 2))
)
def test_m_sequences_have_two_valued_autocorrelation(degree, count):
    names = named.code_names(f"mseq{degree}")
    assert len(names) == count  # Euler's totient of 2^degree - 1, over the degree
    codes = np.array([dscdma.spreading_code(name) for name in names[-6:]])
    values = np.rint(correlations(codes).real)
    own = np.eye(len(codes), dtype=bool)
    assert (values[own][:, 1:] == -1).all() and (values[~own] < 2**degree - 1).all()


def test_walsh_codes_are_hadamards_rows():
    assert np.array_equal(4 * dscdma.code_family("walsh4"), hadamard(16))


@pytest.mark.parametrize("degree", [4, 6, 8, 10, 12])
def test_small_kasami_sets_have_three_valued_correlation(degree):
    codes, root = dscdma.code_family(f"kasami{degree}"), 2 ** (degree // 2)
    assert codes.shape == (root, 2**degree - 1)
    values = np.rint(correlations(codes[-8:]).real)
    assert (values == 2**degree - 1).sum() == len(values)
    assert set(np.unique(values)) == {-1, -root - 1, root - 1, 2**degree - 1}


@pytest.mark.parametrize("length, count", [(31, 30), (64, 32), (63, 36)])
def test_zadoff_chu_has_constant_amplitude_and_zero_autocorrelation(length, count):
    codes = dscdma.code_family(f"zc{length}")
    np.testing.assert_allclose(np.abs(codes), np.full((count, length), length**-0.5))
    np.testing.assert_allclose(np.abs(np.fft.fft(codes)), 1)
    n = np.arange(31)
    expected = np.exp(-3j * np.pi * n * (n + 1) / 31) / np.sqrt(31)
    np.testing.assert_allclose(dscdma.spreading_code("zc31:3"), expected)


def test_random_codes_are_fair_independent_and_fixed():
    codes = dscdma.code_family("random100")
    assert set(codes.ravel()) == {-0.1, 0.1} and abs(codes.mean()) < 0.002
    assert np.var((codes @ codes.T)[np.triu_indices(256, 1)]) == pytest.approx(1 / 100, rel=0.05)
    # The first bytes of SHAKE128("random16:12345"), as `openssl dgst -shake128` prints them.
    assert np.packbits(dscdma.spreading_code("random16:12345") < 0).tobytes().hex() == "687d"


@pytest.mark.parametrize(
    "code, family",
    [
        ("zc31:3", "zc31"),
        ("barker:11", "random11"),
        ("glonass", "gold9"),
        (np.ones(31), "gold5"),
        (np.ones(15), "random15"),
        (np.ones(32), "random32"),
    ],
)
def test_other_users_draw_codes_of_the_same_length(code, family):
    assert named.family_like(code) == family


def test_lists_of_names_and_vectors():
    chips = [1, 1j, -1, 1]
    assert named.named_codes("GPS:5, gps:7,gps:5") == {"gps:5": "gps:5", "gps:7": "gps:7"}
    assert named.named_codes(chips) == {"0": chips}
    assert named.named_codes(["walsh2:1", chips]) == {"walsh2:1": "walsh2:1", "1": chips}
    assert list(named.named_codes(hadamard(2))) == ["0", "1"]
    for codes, reason in [("barker", "one length"), ([], "at least one"), (5, "not 5")]:
        with pytest.raises(ValueError, match=reason):
            named.named_codes(codes)


def test_codes_are_complex_only_if_their_chips_are():
    assert named.as_code([2 + 0j, 0]).dtype == float
    assert named.as_code([2j, 0]).tolist() == [1j, 0]
    with pytest.raises(ValueError, match="packets need a code of real chips"):
        named.as_real_code("zc31:3")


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
        ("gps5:1", "like gold5:3"),
        ("barker:6", "2, 3, 4, 5, 7, 11 or 13, not 6"),
        ("kasami5:0", "4, 6, 8, 10 or 12, not 5"),
        ("zc30:3", "1, 7, 11, 13, 17, 19, 23 or 29, not 3"),
        ("mseq5:6", "0 to 5"),
        ("walsh12:0", "1 to 11"),
        ("random4096:0", "1 to 4095"),
        ("glonass:7", "-7 to 6"),
        ("sbas:26", "120 to 158"),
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


def test_the_other_satellites_have_their_published_delays():
    """Of PRN 139 to 158 and 183 to 192, as GNSS-DSP-tools lists them from IS-GPS-200H."""
    delays = """797 456 499 883 307 127 211 121 118 163 628 853 484 289 811 202 1021 463 568 904
    144 476 193 109 445 291 87 399 292 901"""
    g1, g2 = (max_len_seq(10, taps=taps)[0] for taps in ([7], [1, 2, 4, 7, 8]))
    codes = np.r_[dscdma.code_family("sbas")[19:], dscdma.code_family("qzss")[:10]]
    assert np.array_equal(codes < 0, [g1 ^ np.roll(g2, int(delay)) for delay in delays.split()])


def test_seven_bits_or_more_are_taken_for_a_code_of_unit_norm():
    with pytest.warns(UserWarning, match="taken as bits"):
        chips = named.as_signature([0, 0, 0, 1, 1, 0, 1])
    assert chips == pytest.approx(dscdma.spreading_code("barker:7"))
    assert named.as_signature([0, 0, 1, 1, 0, 1]).tolist() == [0, 0, 1, 1, 0, 1]
