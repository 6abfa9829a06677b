"""What `dscdma bench` measures."""

from . import packets, receivers

SECTIONS = receivers.SECTIONS | packets.SECTIONS
