"""The constants of blind estimation, as chosen by bench/fit_blind.py."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """Weights are for images scaled to a contrast of 1; shares are of the kernel's peak."""

    # The L0 weight: at the coarsest level, at the finest, and in the polishing rounds.
    coarse_weight: float = 0.045
    fine_weight: float = 0.014
    polish_weight: float = 0.005
    fall: float = 0.1  # of the logarithm of the weight, from one round of a level to the next
    noise_weight: float = 4.0  # added for each unit of the noise's variance
    # beta / fidelity at the first and last epsilon; epsilon^2 is the L0 weight over this.
    first_rho: float = 0.004
    last_rho: float = 0.7
    edge_cutoff: float = 0.8  # the weakest edge that the kernel is fitted to, in last epsilons

    ridge: float = 0.01
    floor: float = 0.05  # taps below this share are dropped
    island: float = 0.03  # and so are connected pieces with less than this of the whole

    polish_floor: float = 0.02
    polish_ridge: float = 0.01
    whitening: float = 20.0
    sparsity: float = 0.03  # the L1 weight on taps far from the path, as a share
    path_level: float = 0.05  # the share at which a neighbourhood halves that weight
    softness: float = 0.03  # what a sharp edge spills into each neighbouring pixel
