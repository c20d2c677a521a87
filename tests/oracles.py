"""Generated scenes, slow but plain solvers, and the tolerances that the tests share."""

import functools

import numpy as np
from scipy import ndimage, signal

from lqdeconv._decide import presets

# The greatest error allowed, on values of about 1.
TOLERANCE = {
    "threshold": {np.float32: 2e-6, np.float64: 2e-7},  # float64's is the search's own
    "stationary": {np.float32: 3e-6, np.float64: 1e-12},
    "linear": {np.float32: 3e-5, np.float64: 1e-11},
    "searched": {np.float32: 1e-4, np.float64: 2e-6},  # against a solver built on `minimiser`
    # RMS, which is 70 dB: one rounding error can flip a threshold and move a few pixels.
    "same picture": 3e-4,
}

PRECISIONS = [np.float32, np.float64]
BOUNDARIES = ["unknown", "periodic", "taper"]
PRESETS = list(presets.PRESETS)
FOR_ANY_AXES = [name for name in PRESETS if name != "photograph"]


def rms(a, b):
    return float(np.sqrt(np.mean((np.asarray(a, float) - b) ** 2)))


def psnr(result, truth):
    return -20 * np.log10(rms(result, truth))


def gain(result, observed, truth):
    return psnr(result, truth) - psnr(observed, truth)


def assert_close(result, expected, tolerance):
    assert np.shape(result) == np.shape(expected)
    np.testing.assert_allclose(result, expected, rtol=0, atol=tolerance, equal_nan=False)


def assert_same_picture(result, expected, scale=1.0):
    assert np.shape(result) == np.shape(expected)
    assert rms(result, expected) < TOLERANCE["same picture"] * scale


def random(shape, seed=0):
    return np.random.default_rng(seed).random(shape)


def random_psf(shape, seed=1):
    """Asymmetric, and peaked at its centre."""
    psf = random(shape, seed) + 0.1
    psf[tuple(n // 2 for n in shape)] += 0.5 * psf.sum()
    return psf / psf.sum()


def shake_psf():
    """An asymmetric 9 x 9 trail, whose transfer function has zeros and negative parts."""
    t = np.linspace(-1, 1, 200)
    path = np.array([3.4 * t, 2.6 * np.sin(2.5 * t + 0.7)])
    path -= path.mean(axis=1, keepdims=True)
    rows, columns = np.clip(1 - np.abs(path[..., None] + 4 - np.arange(9)), 0, None)
    psf = rows.T @ columns
    return psf / psf.sum()


def gaussian_psf(shape, sigmas):
    places = np.ix_(*(np.arange(n) - n // 2 for n in shape))
    psf = np.exp(-sum((p / s) ** 2 for p, s in zip(places, sigmas, strict=True)) / 2)
    return psf / psf.sum()


def scene(shape, seed=0, colour=False):
    """Solid ellipsoids and boxes on a slope, in 0.1..0.9, with any number of axes."""
    rng = np.random.default_rng(seed)
    places = np.ix_(*map(np.arange, shape))
    slope = sum(p / n for p, n in zip(places, shape, strict=True)) / len(shape)
    picture = np.stack([0.2 + 0.6 * slope] * 3, axis=-1)
    for index in range(30):
        reach = sum(
            np.abs((p - n * rng.random()) / (2 + n * rng.uniform(0.02, 0.15))) ** (2, 8)[index % 2]
            for p, n in zip(places, shape, strict=True)
        )
        picture[reach < 1] = rng.uniform(0.2, 0.8) + rng.uniform(-0.1, 0.1, 3)
    return picture if colour else picture[..., 0]


def observe(sharp, psf, noise=0.01):
    """(truth, observed), in a frame that the sharp scene goes on past. Extra axes are colour."""
    kernel = np.expand_dims(psf, tuple(range(psf.ndim, sharp.ndim)))
    blurred = signal.fftconvolve(sharp, kernel, "valid")
    sizes = zip(kernel.shape, sharp.shape, strict=True)
    frame = tuple(slice((taps - 1) // 2, length - taps // 2) for taps, length in sizes)
    return sharp[frame], blurred + np.random.default_rng(0).normal(0, noise, blurred.shape)


def photograph(shape, psf, noise=0.01, colour=False):
    return observe(scene(tuple(np.add(shape, psf.shape) - 1), colour=colour), psf, noise)


@functools.cache
def shaken(shape=(64, 80), noise=0.01, colour=False):
    """A read-only `photograph` under `shake_psf`."""
    pair = photograph(shape, shake_psf(), noise, colour=colour)
    for array in pair:
        array.flags.writeable = False
    return pair


def convolve(image, kernel, adjoint=False):
    """Circular convolution over the last axes, with the kernel's centre at n // 2."""
    kernel, total = np.asarray(kernel), np.zeros(image.shape)
    for place in np.argwhere(kernel):
        shift = (place - np.array(kernel.shape) // 2) * (-1 if adjoint else 1)
        total += kernel[tuple(place)] * np.roll(image, shift, range(-kernel.ndim, 0))
    return total


def matrix_of(kernel, shape):
    size = int(np.prod(shape))
    return convolve(np.eye(size).reshape(size, *shape), kernel).reshape(size, size).T


def differences(ndim, weights=(1, 1, 1)):
    """The kernels of x[i + 1] - x[i] along each axis."""
    return [
        weights[axis] * np.reshape([1.0, -1.0], [2 if a == axis else 1 for a in range(ndim)])
        for axis in range(ndim)
    ]


def power(q):
    return lambda x: np.where(x > 0, x**q, 0)


def minimiser(values, weight, penalty):
    """argmin (x - v)^2 / 2 + weight penalty(|x|), by a grid that is narrowed again and again."""
    size = np.abs(np.asarray(values, float))[..., None]

    def cost(x):
        return (x - size) ** 2 / 2 + weight * penalty(x)

    best, reach = size / 2, size / 2
    for points in (400, *[20] * 7):
        grid = np.clip(best + reach * np.linspace(-1, 1, points + 1), size * 1e-12, size)
        best = np.take_along_axis(grid, cost(grid).argmin(axis=-1)[..., None], -1)
        reach = reach * 2 / points
    return np.sign(values) * np.where(cost(best) < cost(0 * size), best, 0)[..., 0]


def soft(values, weight):
    return np.sign(values) * np.maximum(np.abs(values) - weight, 0)


def shrinking(penalty, isotropic=False):
    """The w-step, for (filter, pixel) values."""

    def shrink(values, weight, _responses):
        if not isotropic:
            return minimiser(values, weight, penalty)
        length = np.linalg.norm(values, axis=0) + 1e-300
        return values * minimiser(length, weight, penalty) / length

    return shrink


class Dense:
    """The periodic problem as matrices, and the splitting methods as their papers write them."""

    def __init__(self, image, psf, filters=None, axis_weights=(1, 1, 1)):
        self.shape, self.y, self.psf = image.shape, image.astype(float).ravel(), psf
        self.blur = matrix_of(psf / psf.sum(), image.shape)
        self.gradients = differences(image.ndim, axis_weights)
        filters = self.gradients if filters is None else filters
        self.filters = np.array([matrix_of(kernel, image.shape) for kernel in filters])

    def nearest(self, y, w, rho):
        """The x that minimises |K x - y|^2 + rho |F x - w|^2."""
        blur, stacked = self.blur, np.concatenate(self.filters)
        pull = stacked.T @ np.broadcast_to(w, self.filters.shape[:2]).ravel()
        return np.linalg.solve(blur.T @ blur + rho * stacked.T @ stacked, blur.T @ y + rho * pull)

    def ridge(self, rho):
        return self.nearest(self.y, 0, rho).reshape(self.shape)

    def half_quadratic(self, shrink, fidelity, betas, l1=False):
        x = self.y
        for beta in betas:
            responses = self.filters @ x
            outliers = soft(self.blur @ x - self.y, 1 / beta) if l1 else 0
            w = shrink(responses, 1 / beta, responses)
            x = self.nearest(self.y + outliers, w, (1 if l1 else beta) / fidelity)
        return x.reshape(self.shape)

    def split_bregman(self, shrink, fidelity, beta, iterations, step_b=1, step_c=0, l1=False):
        rho, b, c = (1 if l1 else beta) / fidelity, 0, 0
        # The start is on gradients, whatever the prior's filters.
        x = Dense(self.y.reshape(self.shape), self.psf, self.gradients).nearest(self.y, 0, rho)
        for _ in range(iterations):
            responses, residual = self.filters @ x, self.blur @ x - self.y
            w = shrink(responses + b, 1 / beta, responses)
            outliers = soft(residual + c, 1 / beta) if l1 else 0
            b = b + step_b * (responses - w)
            c = c + (step_b if l1 else step_c) * (residual - outliers)
            x = self.nearest(self.y + outliers - c, w - b, rho)
        return x.reshape(self.shape)


def filtered(image, psf, response):
    """The image under the filter response(K, frequencies), by NumPy's FFT."""
    impulse = np.zeros(image.shape)
    impulse.flat[0] = 1
    transfer = np.fft.fftn(convolve(impulse, psf))
    frequencies = np.ix_(*map(np.fft.fftfreq, image.shape))
    return np.fft.ifftn(np.fft.fftn(image) * response(transfer, frequencies)).real


def wrapped_blur(image, psf):
    return ndimage.convolve(image, psf, mode="wrap")
