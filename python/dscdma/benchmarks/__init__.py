"""What `dscdma bench` measures."""

from . import air, packets, receivers

SECTIONS = receivers.SECTIONS | air.SECTIONS | packets.SECTIONS
