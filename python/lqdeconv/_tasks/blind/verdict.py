"""The one measure that every candidate, and no blur, is compared by; and who may compete."""

from __future__ import annotations

from typing import NamedTuple

from .blur import Blur
from .constants import Verdicts


class Evidence(NamedTuple):
    blur: Blur
    dips: float  # how far its ripple's correlation with the picture's exceeds chance
    saving: float  # nats a pixel, by which it shortens the picture's code
    overshoot: float  # of its restoration, as a share of the picture's range

    def score(self, verdicts: Verdicts) -> float:
        """The dips are robust, but blind to phase and to narrow blurs, which the code sees."""
        score = verdicts.saving_weight * self.saving
        score -= verdicts.ringing_weight * max(self.overshoot - verdicts.free_overshoot, 0)
        if self.blur.kind == "shake":
            return score + verdicts.path_start + verdicts.path_trust * self.dips
        if self.blur.kind == "disk":
            return score + verdicts.disk_start + self.dips
        if self.blur.kind == "smear":
            return score + verdicts.smear_start + verdicts.smear_trust * self.dips
        return score


class Trial(NamedTuple):
    """Every kind of candidate, on one level. There is always a soft blur, and none."""

    evidence: list[Evidence]
    softness: float  # the sigma of the picture's sharpest edges, in pixels
    path_softness: float  # the same along the path, since edges across a shake stay sharp

    def verdict(self, verdicts: Verdicts) -> Blur:
        admitted = [each for each in self.evidence if self._admits(each, verdicts)]
        return max(admitted, key=lambda each: each.score(verdicts)).blur

    def _admits(self, evidence: Evidence, verdicts: Verdicts) -> bool:
        """A blur that leaves no clear dips must show in the picture's sharpest edges."""
        blur, is_soft = evidence.blur, self.softness > verdicts.least_softness
        if blur.kind in ("none", "soft"):
            return is_soft == (blur.kind == "soft")
        if blur.kind != "shake":
            return evidence.dips > (-verdicts.shape_slack if is_soft else verdicts.sharp_dips)
        if blur.spread < verdicts.least_spread:
            return False
        if is_soft or self.path_softness > verdicts.least_path_softness:
            slack = verdicts.path_slack if is_soft else 0
            return evidence.dips > -slack or blur.spread < verdicts.narrow_spread
        return evidence.dips > verdicts.sharp_dips
