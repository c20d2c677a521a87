"""Whatever array the image comes in, the result is that of its values."""

import numpy as np
import pytest

import lqdeconv as lq
from oracles import (
    BOUNDARIES,
    PRESETS,
    assert_close,
    assert_same_picture,
    gain,
    photograph,
    psnr,
    random,
    shake_psf,
    shaken,
)

PSF = shake_psf()
TRUTH, Y = shaken((40, 48))
LEVELS = np.rint(Y * 120)
COLOUR = shaken((40, 48), colour=True)[1]


@pytest.mark.parametrize(
    "dtype",
    ["u1", "i1", "u2", "i2", "i4", "u4", "i8", "u8", "f2", "f4", "g", ">u2", ">i4", ">f4", ">f8"],
)
def test_types_come_back_as_they_came(dtype):
    image = LEVELS.astype(dtype)
    result = lq.deconvolve(image, PSF)
    assert result.dtype == image.dtype
    np.testing.assert_array_equal(image, LEVELS)
    unrounded = lq.deconvolve(image, PSF, dtype=np.float32)
    assert_same_picture(unrounded, lq.deconvolve(LEVELS, PSF), 120)
    if image.dtype.kind == "f":
        assert_same_picture(result, unrounded, 120)
    else:
        assert_close(result, np.clip(unrounded, np.iinfo(dtype).min, np.iinfo(dtype).max), 0.501)


def test_bool_gives_float32():
    result = lq.deconvolve(Y > 0.5, PSF)
    assert result.dtype == np.float32
    assert_same_picture(result, lq.deconvolve((Y > 0.5).astype(np.float32), PSF))


@pytest.mark.parametrize("image", [Y, COLOUR], ids=["grey", "colour"])
@pytest.mark.parametrize(
    "arrange",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        lambda a: a.repeat(2, axis=1)[:, ::2],
        lambda a: a[::-1, ::-1].copy()[::-1, ::-1],
        lambda a: np.frombuffer(b"\0" + a.tobytes(), offset=1).reshape(a.shape),
        np.ma.masked_invalid,
    ],
    ids=["fortran", "list", "strided", "reversed", "unaligned", "nothing masked"],
)
def test_layouts(arrange, image):
    assert_same_picture(lq.deconvolve(arrange(image), PSF), lq.deconvolve(image, PSF))


def test_memmaps_in_and_out(tmp_path):
    np.save(tmp_path / "in.npy", Y)
    out = np.lib.format.open_memmap(tmp_path / "out.npy", "w+", np.float32, Y.shape)
    assert lq.deconvolve(np.load(tmp_path / "in.npy", "r"), PSF, out=out) is out
    assert_same_picture(out, lq.deconvolve(Y, PSF))


@pytest.mark.parametrize(
    "dtype", [np.uint8, np.int8, np.uint16, np.int16, np.int32, np.int64, np.uint64]
)
def test_integers_saturate_and_floats_overshoot(dtype):
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    edge = np.array([low] * 16 + [high] * 16, dtype)
    free = lq.deconvolve(edge, [1, 2, 1], lq.Tikhonov(0.01), dtype=np.float32).astype(float)
    assert free.min() < low
    assert free.max() > high
    result = lq.deconvolve(edge, [1, 2, 1], lq.Tikhonov(0.01))
    assert_close(result.astype(float), free.clip(low, high), 0.51 + 1e-6 * high)


@pytest.mark.parametrize(
    ("scale", "offset"), [(255, 0), (65535, 0), (1, -5), (100, 30000), (1e30, 0), (1e-30, 0)]
)
def test_float32_in_any_units(scale, offset):
    result = lq.deconvolve((Y * scale + offset).astype(np.float32), PSF)
    assert_same_picture((result.astype(float) - offset) / scale, lq.deconvolve(Y, PSF))


@pytest.mark.parametrize(
    "image", [Y, COLOUR, np.stack([Y, Y[::-1]])], ids=["grey", "colour", "stack"]
)
@pytest.mark.parametrize("preset", ["fast", "wiener"])
def test_out_may_be_the_image_or_overlap_it(preset, image):
    expected, same, flipped = lq.deconvolve(image, PSF, preset), image.copy(), image.copy()
    assert lq.deconvolve(same, PSF, preset, out=same) is same
    assert_same_picture(same, expected)
    assert_same_picture(lq.deconvolve(flipped, PSF, preset, out=flipped[::-1]), expected)


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("preset", PRESETS)
def test_a_constant_stays_constant(preset, boundary):
    for shape, level in (((13, 17), 0), ((13, 17, 3), 0.3), ((1, 1), 200), ((1, 9), 1e-9)):
        image = np.full(shape, level, np.float32)
        result = lq.deconvolve(image, PSF, preset, boundary=boundary)
        assert_close(result, image, 1e-4 * level + 1e-9 * (level == 0))


@pytest.mark.parametrize("preset", PRESETS)
def test_an_image_smaller_than_the_psf_stays_in_range(preset):
    for shape in ((2, 2), (1, 7), (7, 1), (3, 5), (5, 5, 3)):
        assert np.abs(lq.deconvolve(random(shape), PSF, preset) - 0.5).max() < 3


@pytest.mark.parametrize("shape", [(1, 211), (211, 1), (53, 61)], ids=str)
def test_one_row_one_column_and_prime_sizes(shape):
    psf = PSF.sum(axis=tuple(np.flatnonzero(np.equal(shape, 1))), keepdims=True)
    truth, y = photograph(shape, psf, 0.005)
    assert gain(lq.deconvolve(y, psf), y, truth) > 3


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize(
    "preset", ["richardson-lucy", "bilateral-rl", lq.RichardsonLucy(150)], ids=str
)
def test_richardson_lucy_stays_bounded_on_zeros_and_negative_values(preset, boundary):
    star = np.pad(PSF, 12)
    for image in (star, star + 0.01 * (random(star.shape) - 0.5), Y - 0.5, -Y):
        result = lq.deconvolve(image.astype(np.float32), PSF, preset, boundary=boundary)
        assert result.min() >= 0
        assert result.sum() <= 1.5 * np.maximum(image, 0).sum() + 1e-6


def holes(shape):
    good = random(shape, 4) > 0.01
    good[20:24, 30:35] = good[0, 0] = good[:, 50] = False
    return good


@pytest.mark.parametrize("colour", [False, True], ids=["grey", "colour"])
@pytest.mark.parametrize("preset", PRESETS)
def test_nan_and_infinite_pixels_are_filled_and_harm_little(preset, colour):
    truth, y = shaken(colour=colour)
    y = y.astype(np.float32)
    spoiled = np.where(holes(y.shape), y, np.resize(np.float32([np.nan, np.inf, -np.inf]), y.shape))
    whole = psnr(lq.deconvolve(y, PSF, preset), truth)
    assert psnr(lq.deconvolve(spoiled, PSF, preset), truth) > whole - 1.5


@pytest.mark.parametrize("colour", [False, True], ids=["grey", "colour"])
def test_masks_masked_arrays_and_nan_mean_the_same(colour):
    y, good = shaken(colour=colour)[1], holes((64, 80))
    spread = np.broadcast_to(good[..., None] if colour else good, y.shape)
    expected, spoiled = lq.deconvolve(np.where(spread, y, np.nan), PSF), np.where(spread, y, 1e6)
    for mask in (good, spread, good.astype(np.uint8) * 255):
        assert_same_picture(lq.deconvolve(spoiled, PSF, mask=mask), expected)
    assert_same_picture(lq.deconvolve(np.ma.array(spoiled, mask=~spread), PSF), expected)


def test_extra_axes_lead_and_are_separate_frames():
    stack = np.array([[Y, 100 * Y[::-1], Y + 0.1 * random(Y.shape)]] * 2)
    result = lq.deconvolve(stack, PSF)
    for index in np.ndindex(2, 3):
        assert_same_picture(result[index], lq.deconvolve(stack[index], PSF))


@pytest.mark.parametrize("axis", [0, 1, -1, -3])
def test_channel_axis_may_be_anywhere(axis):
    result = lq.deconvolve(np.moveaxis(COLOUR, -1, axis), PSF, channel_axis=axis)
    assert_same_picture(np.moveaxis(result, axis, -1), lq.deconvolve(COLOUR, PSF))


@pytest.mark.parametrize("channels", [1, 2, 3, 4, 6])
def test_any_number_of_channels_even_if_they_are_alike_or_flat(channels):
    image = np.stack([Y] * channels, axis=-1)
    image[..., 3:] = 1
    result = lq.deconvolve(image, PSF, channel_axis=-1)
    assert gain(result[..., :3], image[..., :3], TRUTH[..., None]) > 5
    assert_close(result[..., 3:], image[..., 3:], 1e-6)
