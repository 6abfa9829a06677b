"""What users wrote and stored keeps working. Files in stored/ are only ever added to."""

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.gateway.engine import Gateway
from gnuradio.dscdma.dsp.packets.modulator import Modulator
from gnuradio.dscdma.dsp.simulation.channel import Channel
from gnuradio.dscdma.dsp.simulation.study import load_study
from gnuradio.dscdma.formats.recordings import open_recording
from support.paths import STORED
from support.signals import sinr_db
from support.surface import surface


def test_the_public_surface_is_the_promised_one():
    promised, present = set((STORED / "surface.txt").read_text().splitlines()), set(surface())
    assert not promised - present, "released, so it must stay"
    assert not present - promised, "new: add it to surface.txt, or make it private"


def test_frames_of_version_1():
    (samples,) = open_recording(STORED / "frames_v1.ci8", "ci8", 2e6).chunks()
    payloads = [b"version 1", bytes([0, 255, 128])]
    assert [packet.payload for packet in Gateway("gold5:3").stream([samples])] == payloads
    sent = np.concatenate([Modulator("gold5:3").burst(payload) for payload in payloads])
    np.testing.assert_allclose(sent, 1.28 * samples, atol=0.006)


def test_scenario_of_version_1():
    study = load_study(STORED / "scenario_v1.yml")
    _, other, own_code = study.scenario.users
    assert (study.symbols, study.scenario.snr_db, study.scenario.asynchrony) == (
        3000,
        20,
        "rotated",
    )
    assert (other.join, other.leave, other.multipath, other.doppler) == (5, 900, (1, 0.5j), 1e-4)
    assert (
        len(own_code.code) == 31
        and not own_code.active
        and study.scenario.jammers[0].frequency == 0.1
    )
    assert [(r.training_length, r.options.get("rank")) for r in study.receivers] == [
        (100, 4),
        (None, None),
    ]
    np.testing.assert_allclose(
        Channel(study.scenario).chips(10, 2), np.load(STORED / "scenario_v1_chips.npy"), atol=1e-4
    )


@pytest.mark.parametrize("name", ["robust", "paper", "cgrrf", "nlms", "rls", "matched_filter"])
def test_filter_state_of_version_1(name):
    stored = np.load(STORED / "state_v1_continuation.npz")
    output = dscdma.load_filter(STORED / f"state_v1_{name}.npz").process(stored["u"], stored["d"])
    assert output[0] == pytest.approx(stored[name][0], abs=1e-5)
    assert sinr_db(output, stored["d"]) == pytest.approx(
        sinr_db(stored[name], stored["d"]), abs=0.3
    )
