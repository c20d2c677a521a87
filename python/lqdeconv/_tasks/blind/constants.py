"""The constants of blind estimation, chosen with bench/fit/blind.py. The optimum is broad."""

from __future__ import annotations

from dataclasses import dataclass, replace

_FITTED_AREA = 256**2


@dataclass(frozen=True)
class Constants:
    """Weights are for images scaled to a contrast of 1; shares are of the kernel's peak."""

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
