"""The loop for counted light, in PyTorch. lqdeconv/reference/_counted.py is its plain form."""

from __future__ import annotations

import torch
from torch import Tensor

from lqdeconv._survey.schedule import Law, Schedule, schedule_of

from .cascade import Cascade

_AXES = (1, 2, 3)


class CountedCascade(Cascade):
    def forward(self, batch: dict[str, Tensor], led: int) -> tuple[Tensor, Tensor]:
        contrast, seen = batch["contrast"][:, None, None, None], batch["seen"]
        y, transfer = batch["observed"] / contrast, batch["transfer"]
        told = self.advise(batch["features"], 0, y.shape[-1])
        law = Law(*batch["law"].T[..., None, None, None])
        said = torch.stack([frame[:, 32:].T for frame in told.frames], 1)[..., None, None, None]
        schedule = schedule_of(said, told.log_sigma.exp()[..., None], law, torch)
        m, *surfaces = told.surfaces[:, :, None].unbind(1)
        power = torch.view_as_real(transfer).square().sum(-1) + m
        back = transfer.conj() + m
        along = (2 * torch.sin(torch.pi * torch.fft.fftfreq(y.shape[1])))[:, None, None] ** 2
        is_stack = y.shape[1] > 1

        def inverse(spectrum: Tensor) -> Tensor:
            planes: Tensor = torch.fft.irfftn(spectrum, dim=_AXES)
            return planes

        data = back * torch.fft.rfftn(y, dim=_AXES)
        penalty = surfaces[0] + schedule.first_axial[0] * along
        spectrum = data * (power + penalty).reciprocal()
        a = b = torch.zeros(())
        state = torch.zeros(y.shape[0] * y.shape[1], 0, (y.shape[-1] // 2) ** 2)
        for i, stage in enumerate(self.stages):
            now, left = Schedule(*(values[i] for values in schedule)), len(self.stages) - 1 - i
            if left:
                t = inverse(spectrum * transfer)
                variance = torch.addcmul(now.base, now.gain, t.detach().relu())
                if left > 1:
                    moved = seen * now.relaxation * (y - t - a) / (1 + now.caution * variance)
                    a, fitted = -now.data_dual * moved, t + a + (1 + now.data_dual) * moved
                else:
                    fitted = torch.where(seen, y, t)
                data = back * torch.fft.rfftn(fitted, dim=_AXES)
            else:
                variance = torch.addcmul(now.base, now.gain, t.detach().relu())
            x, inverse_noise = inverse(spectrum), variance.rsqrt()
            v = x + b
            if is_stack:
                bend = x - (x.roll(1, 1) + x.roll(-1, 1)) / 2
                v = v - now.smoothing * bend / (1 + (bend * inverse_noise / now.edge) ** 2)
            frames = told.frames[i][:, :32].repeat_interleave(y.shape[1], 0)
            centre = 1 - stage.shift  # of a patch
            local = inverse_noise[..., centre::2, centre::2].flatten(0, 1).flatten(1)
            z = stage(v.flatten(0, 1), told.weights[i], frames, state, 0, local)[0].view_as(v)
            z = torch.maximum(z - now.cut / inverse_noise, now.floor)
            b, pull = now.dual * (v - z), torch.lerp(z, v, -now.reflection)
            penalty = surfaces[i + 1] + now.axial * along
            spectrum = data + penalty * torch.fft.rfftn(pull, dim=_AXES)
            spectrum = spectrum * (power + penalty).reciprocal()
        x = torch.maximum(inverse(spectrum), torch.minimum(schedule.floor[-1], law.darkest))
        return x * contrast, told.said + batch["contrast"].log()
