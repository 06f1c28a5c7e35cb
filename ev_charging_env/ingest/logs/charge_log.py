"""A log of charges, once it is read."""

from collections import Counter
from dataclasses import dataclass

from ..columns.account import Account
from .overlaps import Timeline
from .plugs import Plugs


@dataclass(frozen=True)
class ChargeLog:
    source: str
    timeline: Timeline  # of the usable rows, on the local clock
    plugs: Plugs
    n_read: int
    dropped: Counter[str]
    account: Account

    @property
    def n_kept(self) -> int:
        return len(self.timeline.start_s)
