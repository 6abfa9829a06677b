"""Why a command finds nothing, in terms of its options."""

from argparse import Namespace
from dataclasses import replace

from ..dsp.diagnosis.findings import Expectation, Finding, Kind, Words
from ..dsp.diagnosis.monitor import Monitor
from .console import say
from .streams.live_inputs import DeviceInput, PipeInput
from .streams.sample_input import Input

OPTIONS = Words(
    rate="--rate",
    chip_rate="--chip-rate",
    centre="--if",
    max_offset="--max-offset",
    code="--code",
    seed="the scenario's seed",
    modulation="the scenario's modulation",
    gain="the radio's gain",
    frequency="the frequency that was recorded",
    format="--format",
    conjugate="--conjugate",
    readers={
        Kind.STREAM: "`dscdma watch`",
        Kind.PACKETS: "`dscdma rx`",
        Kind.FRAMES: "`dscdma watch --data`",
    },
    prefixes=("M", "k"),
)


def monitor_for(
    source: Input,
    options: Namespace,
    expected: Expectation,
    words: Words = OPTIONS,
    is_live: bool | None = None,
) -> Monitor:
    """If it `is_live`, as a radio or a pipe is by default, it speaks at each change of cause."""
    is_device = isinstance(source, DeviceInput)
    if is_device and source.is_complex:
        words = replace(words, gain="--gain", frequency="--frequency")
    elif is_device:
        words = replace(words, gain="the microphone's gain", frequency="the volume")
    is_mirrored = options.conjugate and not source.is_complex
    words = replace(words, given_centre=options.intermediate_frequency, is_mirrored=is_mirrored)
    is_live = is_device or isinstance(source, PipeInput) if is_live is None else is_live

    def speak(findings: list[Finding]) -> None:
        if monitor.causes and not monitor.has_ended:  # the input itself tells of clipping
            explain(f"{monitor.seconds:.0f} s: nothing found", findings)

    expected = replace(expected, words=words, is_radio=is_device)
    monitor = Monitor(expected, speak, is_live, source.first)
    return monitor


def explain(outcome: str, findings: list[Finding]) -> None:
    """The likeliest cause follows `outcome`, and each other has a line."""
    say(": ".join([outcome, *(each.text for each in findings[:1])]))
    for finding in findings[1:]:
        say(f"  {finding.text}")


def conclude(outcome: str, monitor: Monitor | None) -> None:
    """Once the samples have ended, with nothing found."""
    if monitor:
        monitor.finish()
    explain(outcome, monitor.findings if monitor else [])
