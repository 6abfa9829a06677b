"""Keeps our widgets out of PyQt's clean-up at exit.

PyQt destroys the windows that Python owns while it walks its table of wrapped objects. A pyqtgraph
plot runs Python as it is destroyed, and so wraps new objects. If one of them makes the table grow,
the walk goes on in freed memory, and the process crashes.
"""

import atexit
import weakref

from .qt import QtCore, QtWidgets, sip

_kept: list[QtCore.QObject] = []
_spared: weakref.WeakSet[QtWidgets.QWidget] = weakref.WeakSet()


def keep_until_exit(item: QtCore.QObject) -> None:
    """Neither Python nor PyQt will destroy it; the system takes its memory back."""
    if sip.ispyowned(item):
        sip.transferto(item, None)
    _kept.append(item)


def spare_at_exit(widget: QtWidgets.QWidget) -> None:
    """For a widget in someone else's window: it is taken out before that window is destroyed."""
    _spared.add(widget)


@atexit.register  # after PyQt's own, so it runs before it
def _take_out_of_windows() -> None:
    for widget in list(_spared):
        if not sip.isdeleted(widget):
            widget.setParent(None)
            keep_until_exit(widget)
