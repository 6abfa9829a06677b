"""Keeps Qt objects out of PyQt's clean-up at exit."""

from .qt import QtCore, sip

_kept: list[QtCore.QObject] = []


def keep_until_exit(item: QtCore.QObject) -> None:
    """Neither Python nor PyQt will destroy it; the system takes its memory back."""
    if sip.ispyowned(item):
        sip.transferto(item, None)
    _kept.append(item)
