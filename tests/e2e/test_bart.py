"""BART's files, checked against the definitions, and against BART where it is installed."""

import shutil
import subprocess

import numpy as np
import pytest
from files import save_for_bart
from PIL import Image
from scipy import fft

rng = np.random.default_rng(0)
SPACE, COILS, MAPS, FRAMES = (0, 1, 2), 3, 4, 10


def bart_shape(space=(1, 1, 1), coils=1, maps=1, frames=1):
    return (*space, coils, maps, 1, 1, 1, 1, 1, frames, 1, 1, 1, 1, 1)


def noise(*space, **further):
    return rng.normal(size=(*bart_shape(space, **further), 2)).view(complex)[..., 0]


def load(path):
    shape = [*map(int, path.with_suffix(".hdr").read_text().splitlines()[1].split())]
    return np.fromfile(path, np.complex64).reshape(shape, order="F")


def solve(lacuna, **flags):
    lacuna.run("recover", measurements="k.cfl", lambda_=0, output="x.cfl", **flags)
    return load(lacuna.folder / "x.cfl")


def centred(x):
    return fft.fftshift(fft.fftn(fft.ifftshift(x, SPACE), axes=SPACE, norm="ortho"), SPACE)


@pytest.mark.parametrize("spelt_out", [False, True])
@pytest.mark.parametrize(
    ("space", "maps", "frames"),
    [((6, 8, 1), 1, 1), ((1, 7, 8), 1, 3), ((4, 8, 3), 1, 1), ((6, 8, 1), 2, 2)],
)
def test_scans_on_a_grid(lacuna, space, maps, frames, spelt_out):
    image, sens = noise(*space, maps=maps, frames=frames), noise(*space, coils=5, maps=maps)
    lines = np.ones(bart_shape((1, space[1], 1), frames=frames))
    lines.reshape(-1, frames)[np.arange(frames), np.arange(frames)] = 0
    save_for_bart(
        lacuna.folder, k=lines * centred(sens * image).sum(MAPS, keepdims=True), s=sens, m=lines
    )
    flags = {"operator": "fourier", "centered": True, "mask": "m.cfl"} if spelt_out else {}
    np.testing.assert_allclose(solve(lacuna, modulation="s", **flags), image, atol=1e-3)


@pytest.mark.parametrize(("frames", "trajectories"), [(1, 1), (2, 1), (3, 3)])
def test_scans_off_the_grid(lacuna, frames, trajectories):
    image, sens = noise(4, 6, 1, frames=frames), noise(4, 6, 1, coils=3)
    points = rng.uniform(-0.5, 0.5, bart_shape((3, 8, 5), frames=trajectories))
    points *= np.reshape([4, 6, 0], bart_shape((3, 1, 1)))
    rows, columns = (
        np.exp(-2j * np.pi * points[a, ..., None] * (np.arange(n) - n // 2) / n)
        for a, n in [(0, 4), (1, 6)]
    )
    scan = (
        np.einsum("rs...i,rs...j,ij...->rs...", rows, columns, (sens * image)[:, :, 0])[None]
        / 24**0.5
    )
    save_for_bart(lacuna.folder, k=scan, s=sens, t=points, i=image)
    flags = {"trajectory": "t.cfl", "modulation": "s.cfl"}
    np.testing.assert_allclose(solve(lacuna, **flags), image, atol=1e-3)
    lacuna.run("measure", operator="nufft", signal="i.cfl", output="y.cfl", **flags)
    np.testing.assert_allclose(load(lacuna.folder / "y.cfl"), scan, atol=1e-4)


def test_a_picture_combines_the_sets_of_maps(lacuna):
    image, sens = 0.2 * noise(6, 8, 1, maps=2), noise(6, 8, 1, coils=5, maps=2)
    save_for_bart(lacuna.folder, k=centred(sens * image).sum(MAPS, keepdims=True), s=sens)
    lacuna.run("recover", measurements="k", modulation="s", lambda_=0, output="x.png")
    expected = np.linalg.norm(image, axis=MAPS).squeeze().clip(0, 1)
    np.testing.assert_allclose(Image.open(lacuna.folder / "x.png"), 255 * expected, atol=1)


def test_files_that_fit_as_plain_arrays_are_read_as_those(lacuna):
    image = noise(6, 8, 1)
    save_for_bart(lacuna.folder, k=fft.fftn(image, norm="ortho"), m=np.ones(image.shape))
    done = lacuna.run(
        "recover", operator="fourier", mask="m.cfl", measurements="k.cfl", output="x.npy"
    )
    assert "leave out --operator" in done.stderr
    np.testing.assert_allclose(lacuna.load("x.npy"), image.squeeze(), atol=1e-5)


def test_files_that_do_not_go_together_are_named(lacuna):
    save_for_bart(
        lacuna.folder,
        k=noise(6, 8, 1, coils=3),
        s=noise(6, 8, 1, coils=2),
        t=noise(8, 6, 1, coils=3),
    )
    assert "s.cfl has 2 coils" in lacuna.refusal(measurements="k.cfl", modulation="s.cfl")
    assert "t.cfl has 8 x 6" in lacuna.refusal(measurements="k.cfl", modulation="t.cfl")


# At odd sizes, the nufft of BART 0.8 does not agree with its own fft.
@pytest.mark.skipif(not shutil.which("bart"), reason="BART is not installed")
@pytest.mark.parametrize("side", [30, 32])
def test_barts_own_tools_agree(lacuna, side):
    def bart(line):
        subprocess.run(["bart", *line.split()], cwd=lacuna.folder, check=True, capture_output=True)

    for line in (
        f"phantom -x {side} i",
        f"phantom -x {side} -S 3 c",
        "normalize 8 c s",
        "fmac i s p",
        "fft -u 3 p k",
    ):
        bart(line)
    np.testing.assert_allclose(
        solve(lacuna, modulation="s"), load(lacuna.folder / "i.cfl"), atol=1e-3
    )
    lacuna.run("mask", kind="radial", shape=f"{side}x{side}", count=9, output="t.cfl")
    bart("nufft t p k")
    lacuna.run("measure", trajectory="t", modulation="s", signal="i", output="y.cfl")
    ours, theirs = load(lacuna.folder / "y.cfl"), load(lacuna.folder / "k.cfl")
    assert ours.shape == theirs.shape
    assert np.linalg.norm(ours - theirs) < 0.02 * np.linalg.norm(theirs)
