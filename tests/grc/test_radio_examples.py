"""The examples that use a radio, over one whose sample rate is 0.1 % above what it is asked for."""

import numpy as np
import pytest
import yaml
from gnuradio import dscdma
from support.air import user_on_array
from support.companion import compile_grc, run_window
from support.paths import EXAMPLES

RATE = 2.002e6
TYPE_A_LINE = """[(box.setText("hello"), box.returnPressed.emit())
    for box in self._text_win.findChildren(QtWidgets.QLineEdit)]"""
HAS_SENT = "Path('air').stat().st_size > {}"


@pytest.fixture
def run(tmp_path, soapy_environment):
    radio = {"RADIO_FILE": str(tmp_path / "air"), "RADIO_RATE_FACTOR": str(RATE / 2e6)}
    env = soapy_environment | radio | {"HOME": str(tmp_path)}

    def run_example(path, until, action="None"):
        printed, outcome = run_window(compile_grc(EXAMPLES / path, tmp_path), until, action, env)
        assert outcome is True
        return printed

    return run_example


@pytest.mark.parametrize("name", ["packet_tx_soapy", "packet_tx_uhd"])
def test_a_typed_line_is_sent_at_the_radios_real_rate(name, run, tmp_path):
    burst = dscdma.modulate_packets([b"hello"], "gold5:3", RATE, fec=True)
    run(f"{name}.grc", HAS_SENT.format(burst.nbytes - 1), TYPE_A_LINE)
    assert np.array_equal(np.fromfile(tmp_path / "air", np.complex64, len(burst)), burst)


@pytest.mark.parametrize("name", ["packet_rx_soapy", "packet_rx_uhd", "packet_rx_rtlsdr"])
def test_a_packet_is_received_at_the_radios_real_rate(name, run, tmp_path):
    burst = dscdma.modulate_packets([b"hello" * 20], "gold5:3", RATE, fec=True)
    np.pad(burst / 2, 200_000).tofile(tmp_path / "air")
    assert "hello" * 20 in run(f"{name}.grc", "self.receiver.result()['packets'] == 1")


@pytest.mark.parametrize(
    "sender, watcher",
    [
        ("stream_tx_soapy", "stream_rx_uhd"),
        pytest.param("stream_tx_uhd", "stream_rx_soapy", marks=pytest.mark.slow),
    ],
)
def test_what_one_sends_the_other_counts(sender, watcher, run, tmp_path):
    run(f"{sender}.grc", HAS_SENT.format(4e6))
    np.fromfile(tmp_path / "air", np.complex64, 400_000, offset=8 * 4321).tofile(tmp_path / "air")
    sinr = "self.{}_meter.result()['sinr_db']".format
    until = (
        f"self.robust_meter.result()['symbol'] > 6000 and {sinr('robust')} > 13 > {sinr('matched')}"
    )
    run(f"{watcher}.grc", until)


@pytest.mark.slow
def test_two_channels_of_a_usrp_null_a_jammer(run, tmp_path):
    (user_on_array(2, rate=RATE, jammers_db=[25], seed=1) / 200).tofile(tmp_path / "air")
    sinr = "self.{}_meter.result()['sinr_db']".format
    ready = "min(self.both_meter.result()['symbol'], self.single_meter.result()['symbol']) > 2500"
    run("array_rx_uhd.grc", f"{ready} and {sinr('both')} > 14 > 3 > {sinr('single')}")


@pytest.mark.slow
def test_stream_loopback(run):
    until = (
        "self.robust_meter.result()['symbol'] > 2500 and self.robust_meter.result()['sinr_db'] > 11"
    )
    run(
        "stream_loopback.grc",
        f"{until} > self.matched_meter.result()['sinr_db']",
        "self.set_power_db(20)",
    )


@pytest.mark.parametrize(
    "name, variable, value, reason",
    [
        ("stream_tx_uhd", "frequency", "10e6", "70 MHz to 6000 MHz, not 10 MHz"),
        ("packet_tx_soapy", "gain", "70", "0 dB to 62 dB, not 70 dB"),
    ],
)
def test_settings_that_the_radio_cannot_take_stop_the_start(
    name, variable, value, reason, run, tmp_path
):
    example = yaml.safe_load((EXAMPLES / f"{name}.grc").read_text())
    fields = next(block for block in example["blocks"] if block["name"] == variable)["parameters"]
    fields |= {"value": value} | ({"stop": value} if "stop" in fields else {})
    (path := tmp_path / f"{name}.grc").write_text(yaml.safe_dump(example))
    (air := tmp_path / "air").touch()
    with pytest.raises(AssertionError, match=reason):
        run(path, "True")
    assert not air.read_bytes()
