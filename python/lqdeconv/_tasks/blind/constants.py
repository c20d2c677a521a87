"""The fitted constants of blind estimation. Their optimum is broad."""

from __future__ import annotations

from dataclasses import dataclass, replace

_FITTED_AREA = 256**2


@dataclass(frozen=True)
class Constants:
    """Of the search for a path; from bench/fit/blind.py.

    Weights are for images scaled to a contrast of 1; shares are of the kernel's peak.
    """

    # The L0 weight: at the coarsest level, at the finest, and in the polishing rounds.
    coarse_weight: float = 0.048
    fine_weight: float = 0.015
    polish_weight: float = 0.0065
    fall: float = 0.14  # of the logarithm of the weight, from one round of a level to the next
    noise_weight: float = 2.9  # added for each unit of the noise's variance
    # beta / fidelity at the first and last epsilon; epsilon^2 is the L0 weight over this.
    first_rho: float = 0.0077
    last_rho: float = 0.61
    edge_cutoff: float = 0.75  # the weakest edge that the kernel is fitted to, in last epsilons

    ridge: float = 0.013
    floor: float = 0.062  # taps below this share are dropped
    island: float = 0.032  # and so are connected pieces with less than this of the whole

    polish_floor: float = 0.018
    polish_ridge: float = 0.0055
    noise_ridge: float = 10.0  # added to that for each unit of the noise's variance
    whitening: float = 17.0
    whitening_noise: float = 0.04  # the noise level that halves it
    sparsity: float = 0.03  # the L1 weight on taps far from the path, as a share
    path_level: float = 0.055  # the share at which a neighbourhood halves that weight
    softness: float = 0.05  # what a sharp edge spills into each neighbouring pixel

    def for_area(self, pixels: int) -> Constants:
        """More pixels give a cleaner kernel, whose faint parts can be believed."""
        doubt = max(min(_FITTED_AREA / pixels, 1) ** 0.25, 0.6)
        return replace(
            self,
            floor=doubt * self.floor,
            island=doubt * self.island,
            polish_floor=doubt * self.polish_floor,
            sparsity=doubt * self.sparsity,
        )


@dataclass(frozen=True)
class Verdicts:
    """How the evidence for candidates is weighed; from bench/fit/verdicts.py.

    Scores are in the units of the dips: correlation, less chance.
    """

    saving_weight: float = 4.0  # the score for each nat a pixel that is saved
    # What dips count for, beside a disk's: a path and a smear can more easily mimic the scene.
    path_trust: float = 0.62
    smear_trust: float = 0.8
    # The score of each kind when its dips are at chance. A soft blur and none have 0.
    path_start: float = 0.065
    disk_start: float = 0.05
    smear_start: float = 0.02
    # Of the picture's range: a true blur's restoration mostly overshoots by less, and a sharp part
    # rings by more. Each range beyond it costs the weight.
    free_overshoot: float = 0.22
    ringing_weight: float = 1.5

    least_softness: float = 0.76  # pixels of sigma: edges under it are sharp, and over it soft
    least_path_softness: float = 0.9  # the same along a path, which fewer edges tell
    shape_slack: float = 0.05  # where edges are soft, a shape's dips may be this far under chance
    path_slack: float = 0.09  # and a path's this far, since noise buries a smooth scene's dips
    sharp_dips: float = 0.04  # where they are sharp, weaker dips are the scene's own pattern
    # A path's spread, in pixels. Under the first it is a point, or a soft blur at most. Over the
    # second it would leave dips.
    least_spread: float = 1.0
    narrow_spread: float = 3.2
