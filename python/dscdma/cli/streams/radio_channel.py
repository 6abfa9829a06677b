"""A further channel of a SoapySDR radio."""

from typing import Any

from ...blocks.radio_settings import Radio


class RadioChannel(Radio):
    def __init__(self, block: Any, channel: int) -> None:
        super().__init__(block)
        self._channel = channel

    def _set(self, name: str, value: object) -> None:
        getattr(self._block, "set_" + name)(self._channel, value)

    def _get(self, name: str) -> Any:
        return getattr(self._block, "get_" + name)(self._channel)
