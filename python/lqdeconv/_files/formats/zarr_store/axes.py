"""From the names of an array's dimensions to a picture's axes."""

from collections.abc import Sequence

from ...picture import Array, Picture, has_samples, unlabelled

_NAMES = {
    "X": "x col cols column columns width lon long longitude easting",
    "Y": "y row rows line lines height lat latitude northing",
    "Z": "z depth plane planes slice slices",
    "T": "t time times frame frames date",
    "C": "c s ch channel channels band bands wavelength color colour rgb rgba sample samples",
}
_LETTER_OF_NAME = {name: letter for letter, names in _NAMES.items() for name in names.split()}


def is_known(name: object) -> bool:
    return str(name).lower() in _LETTER_OF_NAME


def named(array: Array, names: Sequence[object]) -> tuple[Picture, tuple[int, ...]]:
    """The array as a picture, and the transposition that makes it one."""
    letters = _letters(names) if len(names) == array.ndim else []
    if "Y" not in letters or "X" not in letters:
        return unlabelled(array), tuple(range(array.ndim))
    if letters[-1] in "CQ" and has_samples(array.shape):
        letters[-1] = "S"
    order = tuple(sorted(range(array.ndim), key=lambda axis: "YXS".find(letters[axis])))
    pixels, axes = array.transpose(order), "".join(letters[axis] for axis in order)
    colour = unlabelled(pixels).colour if "S" in axes else "grey"
    # Single letters are a standard; the meaning of a word is our guess.
    certain = all(len(str(name)) == 1 for name in names if is_known(name))
    return Picture(pixels, axes, colour, labelled=certain), order


def _letters(names: Sequence[object]) -> list[str]:
    letters: list[str] = []
    for name in reversed(names):
        letter = _LETTER_OF_NAME.get(str(name).lower(), "Q")
        letters.insert(0, "Q" if letter in letters else letter)
    # Beside a named axis, the last two nameless ones are the plane.
    nameless = [axis for axis, letter in enumerate(letters) if letter == "Q"]
    if not {"Y", "X"} & set(letters) and 2 <= len(nameless) < len(letters):
        letters[nameless[-2]], letters[nameless[-1]] = "YX"
    return letters
