"""What deblur, denoise and upscale do to one frame. Nothing here reads or writes a file."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

import lqdeconv as lq

from ..._calls.plan import lean_to, reports_of
from ..._calls.report import Report as Decided
from ..._files import Array, Picture
from ..._tasks.blind import Blur
from ..batch.progress import Report, as_callback
from ..options.matched import Kernel, MatchedPsf, PsfSource
from .auto_psf import DOUBTING, estimate_blur, remove_blur, white_to_decode
from .frames import Layout
from .srgb import from_linear, noise_gain, to_linear


class Frame(NamedTuple):
    pixels: Array
    mask: Array | None
    channel: int
    noise: float | None  # None leaves it to be measured.


class Restored(NamedTuple):
    values: Array  # Floating point and unclipped, in the frame's units.
    noise: float | None
    psf: Kernel | None
    decided: tuple[Decided, ...] = ()
    blur: Blur | None = None  # What --psf auto found.


FrameFunction = Callable[[Frame, Report], Restored]


class Operation(Protocol):
    @property
    def magnification(self) -> int: ...

    def prepare(self, picture: Picture) -> tuple[Layout, FrameFunction]:
        """How to split this picture, and what to do with each frame."""


def precision_for(dtype: np.dtype[np.generic]) -> np.dtype[np.generic]:
    """The narrowest floating-point type that holds every value of `dtype`."""
    return np.dtype(np.float32 if np.can_cast(dtype, np.float32) else np.float64)


def _shared_settings(options: Namespace, picture: Picture, layout: Layout) -> dict[str, Any]:
    # Stated, because --linear hands the library floats in the integers' units.
    dtype = picture.pixels.dtype
    return {
        "channel_axis": layout.channel_axis,
        "data_range": float(np.iinfo(dtype).max) if dtype.kind in "ui" else None,
        "threads": options.threads,
    }


def _plan_settings(options: Namespace, picture: Picture, layout: Layout) -> dict[str, Any]:
    return _shared_settings(options, picture, layout) | {
        "precision": precision_for(picture.pixels.dtype),
        "boundary": vars(options).get("boundary", "unknown"),
        "spacing": layout.spacing(picture, options.spacing),
    }


def _noise_level(frame: Frame, layout: Layout) -> float:
    return float(
        frame.noise
        or lq.estimate_noise(
            frame.pixels,
            spatial_ndim=len(layout.spatial),
            channel_axis=layout.channel_axis,
            mask=frame.mask,
        )
    )


def in_linear_light(restore: FrameFunction, layout: Layout, white: float) -> FrameFunction:
    """Decode sRGB around `restore`. Noise levels stay in the file's own values."""

    def restore_light(frame: Frame, report: Report) -> Restored:
        # Noise is about even in sRGB. Measured in linear light, the shadows would hide it.
        noise = _noise_level(frame, layout)
        light = frame._replace(
            pixels=to_linear(frame.pixels, white),
            noise=noise * noise_gain(frame.pixels, white) or None,
        )
        done = restore(light, report)
        return done._replace(values=from_linear(done.values, white), noise=noise)

    return restore_light


def _are_same(*kernels: Kernel) -> bool:
    first, second = (each.psfs if isinstance(each, lq.psf.Grid) else each for each in kernels)
    return np.array_equal(first, second)


class Deblur:
    """Keeps its plans for as long as the files have the same form."""

    magnification = 1

    def __init__(self, options: Namespace, method: Any, psf: PsfSource) -> None:
        self._options, self._method, self._psf = options, method, psf
        self._form: object = None
        self._plans: dict[int, tuple[Kernel, lq.Plan]] = {}

    def problem(self, picture: Picture) -> tuple[MatchedPsf, dict[str, Any]]:
        """The PSF, and the other arguments of `Plan`."""
        psf = self._psf.matched_to(picture)
        return psf, _plan_settings(self._options, picture, psf.layout) | {"method": self._method}

    def prepare(self, picture: Picture) -> tuple[Layout, FrameFunction]:
        psf, settings = self.problem(picture)
        layout = psf.layout
        frame_shape = picture.pixels[next(layout.frames())[0]].shape
        form = (frame_shape, settings)
        if form != self._form:
            self._form, self._plans = form, {}
        leaning: list[lq.Plan] = []

        def deblur(frame: Frame, report: Report) -> Restored:
            number = psf.kernel_number(frame.channel)
            kernel = psf.measure(frame.pixels, frame.mask) if psf.measure else psf.kernels[number]
            if number not in self._plans or not _are_same(self._plans[number][0], kernel):
                self._plans[number] = kernel, lq.Plan(frame_shape, kernel, **settings)
            plan, callback = self._plans[number][1], as_callback(report)
            if plan not in leaning:
                indices = [index for index, _ in layout.frames()]
                lean_to(plan, len(indices), lambda at: picture.pixels[indices[at]])
                leaning[:] = [*leaning[-len(self._plans) :], plan]
            sharp = plan(
                frame.pixels,
                noise=frame.noise,
                mask=frame.mask,
                dtype=settings["precision"],
                callback=callback,
            )
            return Restored(sharp, plan.last_noise, kernel, reports_of(plan))

        return layout, deblur


@dataclass(frozen=True)
class DeblurBlind:
    options: Namespace
    method: Any
    magnification = 1

    def prepare(self, picture: Picture) -> tuple[Layout, FrameFunction]:
        layout = Layout.of(picture, 2)
        settings = _plan_settings(self.options, picture, layout) | {"method": self.method}
        white = white_to_decode(self.options, picture)
        # Linear light comes with a level of white noise, which would hide JPEG's from these.
        measures_noise = self.options.noise is None and self.method in DOUBTING

        def deblur(frame: Frame, report: Report) -> Restored:
            blur = estimate_blur(frame.pixels, self.options.psf_size, settings, frame.mask, report)

            def remove(frame: Frame, report: Report) -> Restored:
                noisy = settings | {"noise": None if measures_noise else frame.noise}
                return Restored(*remove_blur(frame.pixels, blur.taps, noisy, frame.mask, report))

            if white is not None and blur.linear:
                return in_linear_light(remove, layout, white)(frame, report)._replace(blur=blur)
            as_told = replace(blur, linear=bool(self.options.linear))
            return remove(frame, report)._replace(blur=as_told)

        return layout, deblur


@dataclass(frozen=True)
class Denoise:
    options: Namespace
    method: Any
    magnification = 1

    def problem(self, picture: Picture) -> tuple[MatchedPsf, dict[str, Any]]:
        """A PSF that does not blur, and the other arguments of `Plan`."""
        own_ndim = 3 if "Z" in picture.axes else min(2, picture.pixels.ndim)
        spacing = self.options.spacing
        layout = Layout.of(picture, min(3, len(spacing)) if spacing else own_ndim)
        settings = _plan_settings(self.options, picture, layout) | {"method": self.method}
        return MatchedPsf(layout, [np.ones((1,) * len(layout.spatial))]), settings

    def prepare(self, picture: Picture) -> tuple[Layout, FrameFunction]:
        psf, settings = self.problem(picture)
        layout = psf.layout

        def denoise(frame: Frame, report: Report) -> Restored:
            plan = lq.Plan(frame.pixels.shape, psf.kernels[0], noise=frame.noise, **settings)
            clean = plan(
                frame.pixels,
                mask=frame.mask,
                dtype=settings["precision"],
                callback=as_callback(report),
            )
            return Restored(clean, _noise_level(frame, layout), None, reports_of(plan))

        return layout, denoise


@dataclass(frozen=True)
class Upscale:
    options: Namespace
    method: Any
    psf: PsfSource | None

    @property
    def magnification(self) -> int:
        return int(self.options.factor)

    def prepare(self, picture: Picture) -> tuple[Layout, FrameFunction]:
        layout = Layout.of(picture, 2)
        psf = self.psf and self.psf.matched_to(picture.enlarged_metadata(self.magnification))
        if psf and psf.layout != layout:
            raise ValueError("upscale works on planes, and needs a 2-D PSF")

        def upscale(frame: Frame, report: Report) -> Restored:
            kernel = psf.kernels[psf.kernel_number(frame.channel)] if psf else None
            assert not isinstance(kernel, lq.psf.Grid)  # the flags refuse one
            large = lq.upscale(
                frame.pixels,
                self.magnification,
                kernel,
                method=self.method,
                noise=frame.noise,
                dtype=precision_for(picture.pixels.dtype),
                callback=as_callback(report),
                **_shared_settings(self.options, picture, layout),
            )
            return Restored(large, _noise_level(frame, layout), kernel)

        return layout, upscale
