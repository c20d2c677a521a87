"""--psf widefield and confocal, with optics from the line and from OME files."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose

import lqdeconv as lq

VOXEL = (0.4, 0.2, 0.2)
WIENER = "--method wiener --snr 100 -o out.tif --force"
OBJECTIVES = (
    '<Instrument ID="Instrument:0"><Objective ID="Objective:0" LensNA="0.3" Immersion="Air"/>'
    '<Objective ID="Objective:1" LensNA="1.2" Immersion="Water"/></Instrument>'
)


@pytest.fixture
def stack():
    values = np.random.default_rng(0).uniform(50, 200, (2, 6, 16, 16)).astype(np.float32)
    np.save("in.npy", values[0])
    return values


@pytest.fixture
def kernels(monkeypatch):
    """The PSFs that the command plans with."""
    seen, plan = [], lq.Plan
    monkeypatch.setattr(lq, "Plan", lambda s, k, **rest: seen.append(k) or plan(s, k, **rest))
    return seen


def write_ome(name, stack, channels, settings=""):
    sizes = 'PhysicalSizeX="200" PhysicalSizeXUnit="nm" PhysicalSizeY="0.2" PhysicalSizeZ="0.4"'
    listed = "".join(f'<Channel ID="Channel:0:{i}" {each}/>' for i, each in enumerate(channels))
    xml = (
        '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06">'
        f'{OBJECTIVES}<Image ID="Image:0"><ObjectiveSettings ID="Objective:1" {settings}/>'
        '<Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="float" SizeX="16" SizeY="16" '
        f'SizeZ="6" SizeC="2" SizeT="1" {sizes}>{listed}<TiffData/></Pixels></Image></OME>'
    )
    tifffile.imwrite(name, stack, description=xml, metadata=None, photometric="minisblack")


def assert_same_psf(kernel, make, *arguments, **keywords):
    expected = make(*arguments, **keywords, shape=kernel.shape)
    assert_allclose(kernel / kernel.sum(), expected, atol=1e-3 * expected.max())


TWO_COLOURS = [
    'EmissionWavelength="460" ExcitationWavelength="405"',
    'EmissionWavelength="0.67" EmissionWavelengthUnit="um"',
]


def test_each_channel_of_an_ome_file_gets_its_own_wavelength(run, stack, kernels):
    write_ome("in.ome.tif", stack, TWO_COLOURS)
    assert run(f"deblur in.ome.tif --psf widefield {WIENER}").err == ""
    for kernel, wavelength in zip(kernels, (0.46, 0.67), strict=True):
        assert_same_psf(kernel, lq.psf.widefield, 1.2, wavelength, VOXEL, index=1.33)


def test_the_line_adds_to_the_file(run, stack, kernels):
    write_ome("in.ome.tif", stack, TWO_COLOURS, 'RefractiveIndex="1.4"')
    run(f"deblur in.ome.tif --psf confocal:1.1,pinhole=2,sample-index=1.33,depth=5 {WIENER}")
    optics = {"index": 1.4, "pinhole": 2, "sample_index": 1.33, "depth": 5}
    assert_same_psf(kernels[0], lq.psf.confocal, 1.1, 0.46, VOXEL, excitation=0.405, **optics)
    assert_same_psf(kernels[1], lq.psf.confocal, 1.1, 0.67, VOXEL, **optics)


def test_one_wavelength_for_channels_that_differ_is_remarked_on(run, stack):
    write_ome("in.ome.tif", stack, TWO_COLOURS)
    assert "every channel" in run(f"deblur in.ome.tif --psf confocal:1.2,520 {WIENER}").err


def test_files_of_one_shape_keep_their_own_optics(run, stack, kernels):
    Path("widefield").mkdir()
    for nanometres in (460, 670):
        write_ome(f"widefield/{nanometres}.tif", stack, [f'EmissionWavelength="{nanometres}"'] * 2)
    run("deblur widefield --psf widefield --method wiener -o out")
    assert_same_psf(kernels[-1], lq.psf.widefield, 1.2, 0.67, VOXEL, index=1.33)


def test_tiles_use_the_same_optics(run, stack):
    pytest.importorskip("dask")
    write_ome("in.ome.tif", stack, TWO_COLOURS)
    run(f"deblur in.ome.tif --psf confocal {WIENER}")
    whole = tifffile.imread("out.tif")
    run(f"deblur in.ome.tif --psf confocal {WIENER} --max-memory 1GB")
    assert_allclose(tifffile.imread("out.tif"), whole, atol=0.5)


@pytest.mark.usefixtures("stack")
@pytest.mark.parametrize(
    ("na", "medium", "index"), [(0.95, "air", 1), (1.27, "water", 1.33), (1.3, "oil", 1.518)]
)
def test_the_immersion_is_guessed_and_named(run, kernels, na, medium, index):
    line = f"deblur in.npy --psf widefield:{na},520,shape=5,9,9 --spacing 0.4,0.2,0.2 {WIENER}"
    assert medium in run(line).err
    assert kernels[0].shape == (5, 9, 9)
    assert_same_psf(kernels[0], lq.psf.widefield, na, 0.52, VOXEL, index=index)


@pytest.mark.usefixtures("stack")
def test_two_spacings_restore_plane_by_plane(run, kernels):
    run(f"deblur in.npy --psf widefield:1.4,520 --spacing 0.1,0.1 {WIENER}")
    assert_same_psf(kernels[0], lq.psf.widefield, 1.4, 0.52, (0.1, 0.1))


@pytest.mark.usefixtures("stack")
@pytest.mark.parametrize("spacing", ["3,1,1", "300,130,130", "0.005,0.005"])
def test_an_unlikely_voxel_gets_a_warning(run, spacing):
    line = f"deblur in.npy --psf widefield:1.4,520,index=1.5 --spacing {spacing} {WIENER}"
    assert "is unlikely" in run(line).err


@pytest.mark.usefixtures("stack")
@pytest.mark.parametrize(
    ("flags", "cause", "status"),
    [
        ("widefield", "the NA and the emission wavelength and the voxel size along Z, Y, X", 1),
        ("widefield:1.4 --spacing 1,1", "needs the emission wavelength, which", 1),
        ("confocal:1.4,520", "give --spacing Z,Y,X in microns", 1),
        ("widefield:1.4,520 --spacing 0.1", "--spacing has 1 value", 1),
        ("widefield:1.4,0.52", "in nanometres", 2),
        ("widefield:1.4,520,index=1.33", "below the immersion", 2),
        ("widefield:1.4,520,pinhole=1", "unknown name 'pinhole'", 2),
        ("widefield:1.4,520,1.5", "expected NAME=VALUE", 2),
        ("widefield:1.4,na=1.2", "given twice", 2),
        ("confocal:1.4,520,depth=-1", "depth", 2),
    ],
)
def test_errors_name_what_is_missing_or_wrong(refused, flags, cause, status):
    assert cause in refused(f"deblur in.npy --psf {flags}", status)


def test_a_channel_without_a_wavelength_is_named(refused, stack):
    write_ome("in.ome.tif", stack, ['EmissionWavelength="460"', 'EmissionWavelength="0"'])
    assert "wavelength of channel 2" in refused("deblur in.ome.tif --psf widefield")


def test_a_widefield_psf_reaches_every_plane_of_the_stack(run, kernels):
    np.save("in.npy", np.random.default_rng(0).uniform(50, 200, (20, 16, 16)))
    run(f"deblur in.npy --psf widefield:1.45,461,index=1.512 --spacing 0.3,0.13,0.13 {WIENER}")
    assert len(kernels[0]) == 39
