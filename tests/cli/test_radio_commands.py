"""`--device`, through the real gr-soapy blocks: over a driver with bad habits, and over the
distribution's own drivers with only USB replaced."""

import json
import signal
import time

import numpy as np
import pytest
from gnuradio.dscdma import read_recording
from gnuradio.dscdma.cli.values import hertz
from gnuradio.dscdma.dsp.gateway.engine import Gateway
from scipy.ndimage import maximum_filter1d
from support.commands import dscdma, python, refusal
from support.processes import start

CODE = ("--code", "gold5:3")
TEXT = "first line\n\n  Grüße,\t73 \nlast\n"
SCENARIO = """{symbols: 6000, snr_db: 15, users: [{}, {amplitude: 10, delay: 9}],
receivers: [{name: robust}]}"""


@pytest.fixture
def messages(tmp_path):
    (tmp_path / "m.txt").write_text(TEXT, "utf-8")
    return tmp_path / "m.txt"


@pytest.fixture
def model(tmp_path, soapy_environment):
    class Model:
        air, log = tmp_path / "air", tmp_path / "air.log"

        def __call__(self, *arguments, habits="", run=dscdma):
            device = f"driver=dscdma_file,path={self.air},{habits}"
            return run(*arguments, "--device", device, env=soapy_environment)

    return Model()


def text_in(samples, rate=2e6, **options):
    packets = Gateway("gold5:3", rate, **options).stream([samples])
    return "".join(
        packet.payload.decode() + "\n" for packet in packets if packet.payload is not None
    )


def test_all_that_is_reported_leaves_a_long_queue_at_the_lowest_gain(messages, model):
    done = model("tx", messages, *CODE, "--frequency", "433.92M", habits=f"queue={1 << 22}")
    assert "433.92 MHz, 2000000 samples a second, gain 0 dB" in done.stderr
    assert json.loads(model.log.read_text()).items() >= {"frequency": 433.92e6, "gain": 0}.items()
    assert text_in(np.fromfile(model.air, np.complex64)[:100_000]) == TEXT


# Runs each line of arguments in one process, which is quicker, and prints its status and message.
RUN_EACH = """
import contextlib, io, json, sys
from gnuradio.dscdma.cli import main
for words in sys.argv[1:]:
    with contextlib.redirect_stderr(io.StringIO()) as said:
        status = main(words.split())
    print(json.dumps([status, said.getvalue()]))
"""
# The driver's habits and our options, and the reason for refusing them.
REFUSED = {
    "": "give --frequency",
    " --frequency 915": "for 915 MHz write 915e6",
    " --frequency 7G": "70 MHz to 6000 MHz, not 7000 MHz",
    "stuck=1 --frequency 915M": "asked for 915 MHz, but is at 2400 MHz",
    " --frequency 915M --gain -40": "0 dB to 62 dB, not -40 dB",
    "stuck=2 --frequency 915M --gain 3": "gain of 3 dB, but has 52 dB",
    " --frequency 915M --rate 30M": "1 MHz to 20 MHz, not 30 MHz",
    " --frequency 915M --rate 2M --tune-offset 1M": "--rate",
    "like=airspy --frequency 915M --chip-rate 6M": "highest is 10 MHz",
    " --frequency 915M --if 1M": "a radio takes --tune-offset",
}


def test_nothing_is_sent_with_settings_that_were_not_asked_for(messages, soapy_environment):
    lines = [
        f"tx m.txt --code gold5:3 --device driver=dscdma_file,path=air{number},{words}"
        for number, words in enumerate(REFUSED)
    ]
    done = python(RUN_EACH, *lines, env=soapy_environment, cwd=messages.parent)
    outcomes = map(json.loads, done.stdout.splitlines())
    for reason, (status, said) in zip(REFUSED.values(), outcomes, strict=True):
        assert status == 2 and reason in said
    assert not list(messages.parent.glob("air*"))


def test_the_actual_rate_the_crystal_and_an_offset_are_allowed_for(messages, model):
    tuning = ("--frequency", "915M", "--rate", "4M", "--tune-offset", "1M", "--ppm", 20)
    model("tx", messages, *CODE, *tuning, "--bandwidth", "3.6M", habits="rate_factor=1.001")
    settings, rate = json.loads(model.log.read_text()), 4e6 * 1.001 * (1 + 20e-6)
    assert settings["frequency"] * (1 + 20e-6) == pytest.approx(916e6, abs=1)
    assert settings["bandwidth"] == 3.6e6
    (samples := np.fromfile(model.air, np.complex64)[:200_000]).tofile(model.air)
    assert text_in(samples, rate, intermediate_frequency=-1e6) == TEXT
    done = model("rx", *CODE, *tuning, "--agc", "--duration", 1, habits="rate_factor=1.001")
    assert done.stdout == TEXT and json.loads(model.log.read_text())["agc"]


# Opens each radio as `rx` does, under a GNU Radio that has none of 3.10.5's additions to logging.
OPEN_RADIOS = """
import json, sys, warnings
from gnuradio import gr
from gnuradio.dscdma.cli import _parser
from gnuradio.dscdma.cli.streams.radio_options import open_radio
del gr.logging.set_default_level
for words in sys.argv[1:]:
    options = _parser().parse_args(f"rx --code gold5:3 --device {words}".split())
    with warnings.catch_warnings(record=True) as caught:
        block = open_radio(options, options.rate, 2e6, transmits=False).blocks[0]
    gain = block.get_gain(0, block.list_gains(0)[0])
    said = " ".join(str(warning.message) for warning in caught)
    print(json.dumps([block.get_sample_rate(0), block.get_bandwidth(0), gain, said]))
"""
# The rate, the filter and the gain that the driver then has, and the warning.
CHOICES = {
    "like=bladerf": (2e6, 1.5e6, 52, ""),
    "like=bladerf --chip-rate 3M": (6e6, 4.5e6, 52, ""),
    "like=bladerf --tune-offset 1M": (3.5e6, 3.5e6, 52, ""),
    "like=bladerf,stuck=3": (2e6, 28e6, 52, "28 MHz, so aliases come in; 1.5 MHz would serve"),
    "like=airspy": (2.5e6, 0, 52, ""),
    "like=airspy --tune-offset 1M": (10e6, 0, 52, ""),
    "like=lime": (2e6, 5e6, 52, ""),
    "like=lime,stuck=3": (2e6, -1, 52, ""),
    "like=sdrplay --gain 39": (2e6, 1.536e6, 20, ""),
    "like=sdrplay --gain 0 --rate 4M --tune-offset 1M": (4e6, 5e6, 59, ""),
    "like=sdrplay --chip-rate 6M": (12e6, 8e6, 52, "8 MHz, and cuts a signal that needs 9 MHz"),
    "like=sdrplay --bandwidth 600k": (2e6, 6e5, 52, "600 kHz, and cuts a signal"),
}


def test_each_radio_gets_a_rate_a_filter_and_a_gain_that_serve(soapy_environment):
    # SoapySDR hands out one device for each set of arguments, so each gets a path of its own.
    devices = [f"driver=dscdma_file,path={n},{words}" for n, words in enumerate(CHOICES)]
    done = python(OPEN_RADIOS, *devices, env=soapy_environment)
    found = [json.loads(line) for line in done.stdout.splitlines() if line.startswith("[")]
    for (words, (*expected, warning)), (*settings, said) in zip(
        CHOICES.items(), found, strict=True
    ):
        assert settings == expected and warning in said and bool(warning) == bool(said), words
    assert "bandwidth -1" not in done.stderr and "gain 39 dB" in done.stderr


def test_a_line_leaves_the_radio_while_the_pipe_stays_open(model, soapy_environment):
    device = f"driver=dscdma_file,path={model.air},queue=100000"
    arguments = "tx", "-", *CODE, "--device", device, "--frequency", "915M"
    with start(*arguments, env=soapy_environment) as sender:
        sender.stdin.write(b"one\n")
        sender.stdin.flush()
        # Silence must follow the packet, or a driver would hold its end.
        while not (model.air.exists() and np.fromfile(model.air, np.complex64)[:-300_000].any()):
            assert sender.poll() is None
            time.sleep(0.1)
        sender.stdin.write(b"two\n")
        sender.stdin.flush()
        sender.send_signal(signal.SIGINT)
        assert sender.wait() == 130 and b"2 packets sent" in sender.stderr.read()
    samples = np.fromfile(model.air, np.complex64)
    is_near_a_packet = maximum_filter1d(samples != 0, 20_000)
    assert text_in(samples[is_near_a_packet]) == "one\ntwo\n"


def test_lost_samples_and_clipping_are_said(messages, model):
    dscdma("tx", messages, *CODE, "--out", model.air)
    samples = np.pad(np.fromfile(model.air, np.complex64), (0, 100_000))
    np.clip(2 * samples.view(np.float32), -1, 1).tofile(model.air)
    done = model("rx", *CODE, "--duration", 1, habits="overflow_at=40000,lost=3001")
    assert done.stdout == "first line\n\nlast\n" and "3 packets received" in done.stderr
    assert "lost samples at" in done.stderr and "converter clips" in done.stderr


def test_no_radio_is_said_clearly(messages, soapy_environment):
    for command in (("tx", messages), ("rx",)):
        arguments = (*command, *CODE, "--device", "driver=dscdma_absent")
        assert "no radio found" in refusal(*arguments, env=soapy_environment)
    assert "radio only" in refusal("rx", messages, *CODE, "--ppm", 3)


@pytest.mark.parametrize(
    "text, value",
    [("915M", 915e6), ("2.4 MHz", 2.4e6), ("250k", 25e4), ("-1e3", -1e3), ("2MS/s", 2e6)],
)
def test_frequencies_as_people_type_them(text, value):
    assert hertz(text) == value


def over_usb(environment, air, radio, *arguments):
    env = environment | {"USB_RADIO": radio, "USB_AIR": str(air), "USB_RATE": "2e6"}
    return dscdma(*arguments, "--device", f"driver={radio}", "--frequency", "915M", env=env)


def test_first_contact_from_a_hackrf_to_an_rtl_sdr(messages, usb_environment):
    air = messages.with_name("air")
    assert (
        "4 packets sent" in over_usb(usb_environment, air, "hackrf", "tx", messages, *CODE).stderr
    )
    (np.fromfile(air, np.uint8) ^ 128).tofile(air)
    done = over_usb(usb_environment, air, "rtlsdr", "rx", *CODE, "--gain", 20, "--duration", 2)
    assert done.stdout == TEXT and "gain 20 dB" in done.stderr


@pytest.mark.slow
def test_the_experiment_from_a_hackrf_to_a_hackrf(tmp_path, usb_environment):
    air, scenario = tmp_path / "air", tmp_path / "s.yml"
    scenario.write_text(SCENARIO)
    over_usb(usb_environment, air, "hackrf", "play", scenario, "--gain", 10)
    assert 0.3 < abs(read_recording(air, sample_format="ci8", sample_rate=2e6)[0]).max() <= 0.8
    done = over_usb(usb_environment, air, "hackrf", "watch", scenario, "--json", "--duration", 2)
    (row,) = json.loads(done.stdout)
    assert 5700 < row["symbols"] <= 6000 and row["errors"] < 5 and 12.5 < row["sinr_db"] < 15
