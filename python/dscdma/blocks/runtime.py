"""What blocks, windows and commands build on, in one place."""

from gnuradio import blocks as blocks
from gnuradio import gr as gr

from .base import KeptAlive as KeptAlive
from .base import Lifecycle as Lifecycle
from .base import StreamBlock as StreamBlock
from .draining import DrainingBlock as DrainingBlock
from .draining import Hierarchy as Hierarchy
from .running import run_to_end as run_to_end
from .running import when_ended as when_ended
