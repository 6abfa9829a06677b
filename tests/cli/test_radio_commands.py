import pytest
from support.commands import dscdma, refusal

CODE = ("--code", "gold5:3")
TEXT = "first line\n\n  Grüße,\t73 \nlast\n"


@pytest.fixture
def messages(tmp_path):
    (tmp_path / "m.txt").write_text(TEXT, "utf-8")
    return tmp_path / "m.txt"


def test_through_the_real_soapy_blocks_with_an_overflow(messages, soapy_environment):
    air = messages.with_suffix(".air")
    device = f"driver=dscdma_file,path={air}"
    assert "--frequency" in refusal(
        "tx", messages, *CODE, "--device", device, env=soapy_environment
    )
    dscdma(
        "tx",
        messages,
        *CODE,
        "--device",
        device,
        "--frequency",
        433e6,
        "--gain",
        7,
        env=soapy_environment,
    )
    dscdma("tx", messages, *CODE, "--out", out := messages.with_suffix(".cf32"))
    log = air.with_suffix(".air.log").read_text().splitlines()
    sent, size = air.read_bytes(), out.stat().st_size
    assert (
        sent[:size] == out.read_bytes()
        and len(sent) > size + 10**6
        and not sent[size:].strip(b"\0")
    )
    assert log == ["rate 2000000", "frequency 433000000", "gain 7"]
    done = dscdma(
        "rx",
        *CODE,
        "--device",
        f"{device},overflow_at=40000,lost=3001",
        "--duration",
        4,
        env=soapy_environment,
    )
    assert done.stdout == "first line\n\nlast\n" and "3 packets received" in done.stderr


def test_no_radio_is_said_clearly(messages):
    for command in (("tx", messages), ("rx",)):
        assert "no radio found" in refusal(*command, *CODE, "--device", "driver=dscdma_absent")
