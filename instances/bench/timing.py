"""What one timed run of a solver gives."""

from typing import NamedTuple


class Timing(NamedTuple):
    cost: float | None
    loading: float  # seconds to put the graph in the solver's own form
    solving: float
