"""How much of a capture `acquire` reads, how far it searches, and what it lists."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.defaults import UNSET_OFFSET
from gnuradio.dscdma.dsp.acquisition.reach import search_reach
from gnuradio.dscdma.dsp.acquisition.survey import Survey
from support.searching import ODD, User, complex_code, crowd, on_air

CODE = complex_code(31)


def acquire(samples, codes=(CODE,), rate=2.4e6, centre=-310e3, **options):
    return dscdma.acquire(
        samples, codes, rate, chip_rate=0.7e6, intermediate_frequency=centre, **options
    )


@pytest.mark.parametrize(
    "length, chip_rate, hz", [(127, 1e6, 5e4), (128, 1e6, 1e4), (31, 1e5, 1e4), (31, 8e3, 2e3)]
)
def test_the_usual_reach_is_the_manuals_and_a_given_one_stands(length, chip_rate, hz):
    waveform = replace(ODD, length=length, chip_rate=chip_rate)
    assert search_reach(waveform, UNSET_OFFSET) == pytest.approx(hz)
    assert search_reach(waveform, 1e4) == 1e4


@pytest.mark.parametrize(
    "periods, dwell, is_crowded, read, searched",
    [(700, None, 0, 402, 64), (700, None, 1, 402, 400), (700, 450, 0, 452, 450)]
    + [(250.4, None, 1, 250.4, 250), (9.7, None, 0, 9.7, 9.7)],
)
def test_it_reads_what_it_can_use_and_says_what_it_has_searched(
    periods, dwell, is_crowded, read, searched
):
    samples = on_air(ODD, periods, *crowd(31, 40, 2 * is_crowded))
    chunks = iter(np.array_split(samples, int(periods)))
    survey = Survey([ODD], 0, 1e-6, dwell, excision=False)
    survey.read(chunks)
    assert (len(samples) - sum(map(len, chunks))) / ODD.period == pytest.approx(read, abs=1.5)
    assert survey.find("ours", CODE, ODD)[0] is None
    assert survey.searched == pytest.approx(searched * ODD.period, abs=1)


def test_a_capture_of_under_two_periods_is_refused_with_the_time_that_is_needed():
    with pytest.raises(ValueError, match="has 212 samples.* take 213. Record at least 0.0886 ms"):
        acquire(np.ones(212, complex))


@pytest.mark.parametrize("first", [0, 0.3, 55.5, 105])
def test_the_code_phase_is_the_first_sample_of_the_first_chip(first):
    start = (first - 0.5 + ODD.samples_per_chip / 2) / ODD.period - 1
    (found,) = acquire(on_air(ODD, 70, User(CODE, start, 25, 30e3)))
    assert found.code_phase_samples == pytest.approx(first, abs=0.15)
    assert found.frequency_hz == pytest.approx(30e3, abs=10)


def test_a_phase_just_before_the_first_sample_is_given_as_zero():
    start = (ODD.samples_per_chip / 2 - 0.8) / ODD.period - 1
    assert acquire(on_air(ODD, 70, User(CODE, start, 30)))[0].code_phase_samples == 0


def test_real_samples_hold_a_high_carrier_as_its_alias():
    samples = on_air(replace(ODD, intermediate_frequency=6e5), 70, User(CODE, 0.4, 25, 5e3)).real
    (found,) = acquire(samples, centre=6e5 + 30 * 2.4e6)
    assert found.frequency_hz == pytest.approx(5e3, abs=10)
