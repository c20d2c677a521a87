"""What every kind of --psf becomes once the picture is known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from ..._files import Array, Picture
from ...psf import Grid
from ..pictures.frames import Layout

Kernel = Array | Grid


@dataclass(frozen=True)
class MatchedPsf:
    """A PSF as the library takes it: one kernel for all frames, or one for each C channel.

    With `measure` there are no kernels: it makes one from a frame's pixels and mask.
    """

    layout: Layout
    kernels: Sequence[Kernel]
    measure: Callable[[Array, Array | None], Kernel] | None = None

    def kernel_number(self, channel: int) -> int:
        return channel if len(self.kernels) > 1 else 0


class PsfSource(Protocol):
    def matched_to(self, picture: Picture) -> MatchedPsf: ...
