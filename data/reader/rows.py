"""One ticker's stamps and values, on their way from cells to Prices."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .time.zones import Times


@dataclass(frozen=True)
class Rows:
    """Stamps as the source gives them, in UTC, and the values by field."""

    time: Times
    fields: dict[str, Floats]

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, which: slice | NDArray) -> "Rows":
        return Rows(self.time[which], {name: self.fields[name][which] for name in self.fields})

    def in_order(self) -> "Rows":
        """By time; rows with one stamp keep their order."""
        ordered = (self.time[1:] >= self.time[:-1]).all()
        return self if ordered else self[np.argsort(self.time, kind="stable")]

    @staticmethod
    def joined(pieces: Sequence["Rows"]) -> "Rows":
        if len(pieces) == 1:
            return pieces[0]
        fields = {
            name: np.concatenate([p.fields[name] for p in pieces]) for name in pieces[0].fields
        }
        return Rows(np.concatenate([piece.time for piece in pieces]), fields)
