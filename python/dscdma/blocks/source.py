"""The simulated multiuser signal."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import checks
from ..dsp.filters.window import MAX_TAPS, Window
from ..dsp.simulation.channel import Channel
from ..dsp.simulation.scenario import Jammer, Scenario, User, keys_of, parse_scenario
from . import internals, known_symbols, messages
from .base import StreamBlock
from .chip_check import tag_sent_chips
from .messages import pmt

_DEFAULT_USERS = [{"code": "gold5:3"}] + [{"delay": "random", "amplitude": 2.0}] * 3


def _describe_change(before: Scenario, after: Scenario, symbol: int) -> str:
    """What differs between the symbol before `symbol` and that symbol, in words."""
    was = {e.name: e for e in before.emitters if e.is_on(symbol - 1)}
    now = {e.name: e for e in after.emitters if e.is_on(symbol)}
    events = [f"{name} leaves" for name in was if name not in now]
    events += [f"{name} joins" for name in now if name not in was]
    events += [f"{name} changes" for name in now if was.get(name, now[name]) != now[name]]
    if before.snr_db != after.snr_db:
        events.append(f"SNR {after.snr_db:g} dB")
    return ", ".join(events)


class cdma_source(StreamBlock):
    """K spread users plus noise, aligned to the symbols of the first, who is the wanted one.

    Output 0: a vector of N chips for each symbol, with a `channel` tag at the start and at every
    change. Output 1 (optional): the wanted user's symbols, which equal `training_symbols(seed, …)`.
    Message input `command`: `snr_db`, `add_user`, `change_user` or `remove_user`.

    `users` and `jammers` are lists of dictionaries, as in a scenario file. `snr_db` is A²/σ².
    `symbols` ends the stream; None never does. `asynchrony` is "delayed", where a late user puts
    two symbols in each window, or "rotated". `real` keeps only the real part, as the paper does.
    `modulation` is "bpsk" or "qpsk", for every user.

    With `antennas`, and a `margin` of chips on each side of the symbol, a vector holds
    N + 2·margin chips of each antenna in turn.

    With `pilots`, receivers may know every so many of the wanted user's symbols. With
    `differential`, its data are the changes from each symbol to the next. Neither changes the
    symbols, which are random either way; a tag tells the receivers and meters.

    Set `periodic` to feed a `stream_transmitter`. The wanted user then repeats 1024 symbols that
    depend on its code and the seed, so that a receiver which starts late can find its place.
    """

    def __init__(
        self,
        users: Sequence[Mapping[str, Any]] | None = None,
        *,
        snr_db: float = 15.0,
        seed: int = 0,
        symbols: int | None = None,
        jammers: Sequence[Mapping[str, Any]] = (),
        asynchrony: str = "delayed",
        real: bool = False,
        periodic: bool = False,
        modulation: str = "bpsk",
        antennas: int = 1,
        margin: int = 0,
        pilots: int | None = None,
        differential: bool = False,
    ) -> None:
        given = locals() | {"users": _DEFAULT_USERS if users is None else users}
        description = {key: given[key] for key in keys_of(Scenario)}
        self._is_periodic = checks.flag("periodic", periodic)
        self._margin = checks.integer("margin", margin, 0, MAX_TAPS // 2)
        self._channel = self._new_channel(description)
        Window.checked(*self._channel.window)
        self._end = np.inf if symbols is None else checks.integer("symbols", symbols, 1)
        self._tagged, self._sequence = self._channel.scenario, self._channel.sequence
        self._is_fresh = True  # nothing that we tagged is on its way downstream
        length = self._channel.chips(0, 1).shape[1]  # and compile before the stream starts
        super().__init__("cdma_source", [], [(np.complex64, (length,)), np.complex64], (0, 1))
        messages.listen(self, "command", self._obey)
        self.layout = f"The source gives vectors of {self.window.taps}, for {self.window}"
        internals.VECTOR_BLOCKS[self.unique_id()] = self

    def _new_channel(self, description: dict[str, Any]) -> Channel:
        return Channel(parse_scenario(description), self._is_periodic, margin=self._margin)

    @property
    def window(self) -> Window:
        """What a vector holds: the code's `length`, the `antennas` and the `margin`."""
        return self._channel.window

    def signature(self) -> np.ndarray:
        """The wanted user's code, for a receiver."""
        return self._channel.signature.copy()

    def set_snr_db(self, snr_db: float) -> None:
        """Change the noise level while running."""
        self._obey_all({"snr_db": snr_db})

    def set_users(self, users: Sequence[Mapping[str, Any]]) -> None:
        """Replace the list of users while running."""
        self._obey_all({"users": users})

    def set_jammers(self, jammers: Sequence[Mapping[str, Any]]) -> None:
        """Replace the list of jammers while running."""
        self._obey_all({"jammers": jammers})

    def add_user(self, name: str, **settings: Any) -> None:
        """Add a user, with the keys of a scenario file."""
        self._obey_all({"add_user": {"name": name, **settings}})

    def change_user(self, name: str, **settings: Any) -> None:
        """Change some settings of a user or a jammer."""
        self._obey_all({"change_user": {"name": name, **settings}})

    def remove_user(self, name: str) -> None:
        """Remove the user of this name."""
        self._obey_all({"remove_user": name})

    def _obey(self, message: pmt.pmt_base) -> None:
        keys = ("snr_db", "add_user", "change_user", "remove_user")
        self._obey_all(checks.fields("the command", messages.as_mapping(message), keys))

    def _obey_all(self, commands: dict[str, Any]) -> None:
        """All of the commands take effect, or none does."""
        with self._lock:
            description = self._channel.scenario.as_dict()
            for key, value in commands.items():
                _edit(description, key, value)
            channel = self._new_channel(description)
            if len(channel.signature) != len(self._channel.signature):
                raise ValueError("the code length is the size of the output, so it cannot change")
            self._channel = channel

    def _begin_run(self) -> None:
        super()._begin_run()
        self._is_fresh = True

    def _resume(self) -> None:
        self._is_fresh = True

    def _tag(self, channel: Channel, start: int) -> None:
        scenario, offset = channel.scenario, self.nitems_written(0)
        event = _describe_change(self._tagged, scenario, start) if start else ""
        if event or self._is_fresh or scenario != self._tagged:
            fields = {"event": event, "users": scenario.active_names(start)}
            description = {"scenario": json.dumps(scenario.as_dict())}
            messages.add_tag(self, offset, "channel", fields | description)
        if (self._is_fresh and (start or self._is_periodic)) or channel.sequence != self._sequence:
            known_symbols.tag_position(self, offset, channel.sequence, start)
        if self._is_fresh:
            known_symbols.tag_signalling(self, offset, scenario.signalling)
        self._tagged, self._sequence, self._is_fresh = scenario, channel.sequence, False

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        channel, start = self._channel, self._count
        count = int(min(len(output_items[0]), self._end - start, channel.next_event(start) - start))
        if count <= 0:
            return -1
        self._tag(channel, start)
        channel.fill(output_items[0][:count], start)
        tag_sent_chips(self, output_items[0][:count], channel.window, start)
        if len(output_items) > 1:
            output_items[1][:count] = channel.wanted_symbols(start, count)
        return count


def _edit(description: dict[str, Any], command: str, value: Any) -> None:
    if command == "add_user":
        description["users"].append(value)
        return
    if command not in ("change_user", "remove_user"):
        description[command] = value
        return
    keys = dict.fromkeys([*keys_of(User), *keys_of(Jammer)])
    settings = checks.fields(command, value, keys) if command == "change_user" else {"name": value}
    for group in (description["users"], description["jammers"]):
        for emitter in group:
            if emitter["name"] != settings.get("name"):
                continue
            if command == "change_user":
                emitter |= settings
            elif emitter is description["users"][0]:
                raise ValueError("the wanted user cannot be removed; set its `active` to false")
            else:
                group.remove(emitter)
            return
    raise ValueError(f"no user is named {checks.brief(settings.get('name'))}")
