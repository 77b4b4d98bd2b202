"""Pictures and sound, in and out, and the plots."""

import shlex
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from conftest import BINARIES
from PIL import Image
from scipy.io import wavfile

rng = np.random.default_rng(0)
GREY = rng.integers(0, 256, (20, 36), np.uint8)
COLOUR = rng.integers(0, 256, (20, 36, 3), np.uint8)
DEEP = rng.integers(0, 65536, (20, 36), np.uint16)


def read(lacuna, name, shape):
    return lacuna.measure(name, operator="sample", mask=np.ones(shape))


def write(lacuna, array, name, **flags):
    flags |= {"operator": "sample", "mask": np.ones(np.shape(array)), "adjoint": True}
    return lacuna.run("measure", signal=array, output=name, **flags).stderr


@pytest.mark.parametrize(
    ("name", "mode"),
    [(f"a.{kind}", mode) for kind in ("png", "tif") for mode in ("1", "L", "P", "RGB", "RGBA")]
    + [("a.jpg", "L"), ("a.jpg", "RGB")],
)
def test_pictures_read_as_pillow_reads_them(lacuna, name, mode):
    Image.fromarray(COLOUR).convert(mode).save(lacuna.folder / name)
    seen = np.array(Image.open(lacuna.folder / name).convert("RGB")).reshape(-1, 3).T / 255
    expected = seen[0] if mode in "1L" else seen
    np.testing.assert_allclose(
        read(lacuna, name, GREY.shape), expected, atol=3 / 255 * (name == "a.jpg")
    )
    np.testing.assert_allclose(read(lacuna, f"{name}:green", GREY.shape), seen[1], atol=3 / 255)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"byteorder": ">"},
        {"tile": (16, 16)},
        {"compression": "zlib", "rowsperstrip": 7},
        {"bigtiff": True},
    ],
    ids=str,
)
@pytest.mark.parametrize(("kind", "unit"), [("u2", 65535), ("i4", 1), ("f4", 1), ("f8", 1)])
def test_tiff_stacks(lacuna, options, kind, unit):
    stack = np.array([DEEP, DEEP[::-1]], kind)
    tifffile.imwrite(lacuna.folder / "a.tif", stack, **options)
    np.testing.assert_array_equal(read(lacuna, "a.tif", stack.shape), stack.ravel() / unit)


def test_a_tiff_in_planes(lacuna):
    planes = COLOUR.transpose(2, 0, 1)
    tifffile.imwrite(lacuna.folder / "a.tif", planes, photometric="rgb", planarconfig="separate")
    np.testing.assert_array_equal(read(lacuna, "a.tif", GREY.shape), planes.reshape(3, -1) / 255)


def test_depths_and_what_is_said_of_them(lacuna):
    for name in ("a.png", "a.tif"):
        assert write(lacuna, DEEP / 65535, name, depth=16) == ""
        np.testing.assert_array_equal(Image.open(lacuna.folder / name), DEEP)
    stack = rng.normal(size=(3, 4, 5))
    assert write(lacuna, stack, "a.tif") == ""
    np.testing.assert_array_equal(tifffile.imread(lacuna.folder / "a.tif"), np.float32(stack))
    assert "clipped" in write(lacuna, [[0.0, 1.2], [0.5, -0.1]], "a.png")
    assert "white is 50" in write(lacuna, [[0.0, 50], [25, 10]], "a.png")
    assert "magnitudes" in write(lacuna, [[1j, 0], [0, 0]], "a.png")
    assert "--depth needs" in lacuna.refusal(matrix=np.eye(2), measurements=[1, 2], depth=16)


@pytest.mark.parametrize("name", ["back.png", "back.tif"])
def test_colour_comes_back_in_colour(lacuna, name):
    photo = np.zeros((32, 32, 3), np.uint8)
    photo[4:20, 8:], photo[12:, :9] = (250, 40, 0), (0, 90, 200)
    Image.fromarray(photo).save(lacuna.folder / "photo.png")
    flags = {"operator": "fast", "rows": 400}
    y = lacuna.measure("photo.png", **flags)
    flags |= {"shape": "32x32", "basis": "tv", "truth": "photo.png", "plot": "plot.png", "depth": 8}
    assert (
        "Item 2: relative error"
        in lacuna.run("recover", measurements=y, output=name, **flags).stdout
    )
    np.testing.assert_array_equal(Image.open(lacuna.folder / name), photo)
    assert (np.array(Image.open(lacuna.folder / "plot.png")) == (250, 40, 0)).all(axis=2).any()


@pytest.mark.parametrize("ink", [0, 255])
def test_transparent_is_not_measured(lacuna, ink):
    layer = np.full((*GREY.shape, 4), ink, np.uint8)
    layer[..., 3] = 255 * (drawn := GREY > 99)
    Image.fromarray(layer).save(lacuna.folder / "m.png")
    np.testing.assert_array_equal(
        lacuna.measure(DEEP, operator="sample", mask="m.png"), DEEP[drawn]
    )


def test_sound_keeps_its_rate_and_its_channels(lacuna):
    stereo = np.int16(DEEP[:2].T - 32768)
    wavfile.write(lacuna.folder / "s.wav", 8000, stereo)
    flags = {"operator": "sample", "mask": np.ones(36), "measurements": "s.wav", "output": "o.wav"}
    for depth, expected in [(16, stereo), (None, stereo / 32768)]:
        assert lacuna.run("recover", depth=depth, **flags).stderr == ""
        rate, samples = wavfile.read(lacuna.folder / "o.wav")
        assert rate == 8000 and samples == pytest.approx(expected, abs=1e-6)
    assert "clipped" in write(lacuna, [0.5, 2], "o.wav", depth=16)


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.tif", "a.wav", "a.npz", "a.h5"])
def test_damage_is_refused_or_harmless(lacuna, name):
    write(lacuna, GREY / 255, name)
    sound = (lacuna.folder / name).read_bytes()
    command = lacuna.command("measure", signal=name, operator="sample", rows=1, output="y.npy")
    for edits in range(12):
        damaged = np.frombuffer(sound, np.uint8).copy()
        damaged[rng.integers(-200, 200, edits)] = rng.integers(0, 256, edits)
        (damaged if edits else damaged[: len(sound) // 2]).tofile(lacuna.folder / name)
        done = subprocess.run(command, cwd=lacuna.folder, capture_output=True, timeout=60)
        assert done.returncode in ((0, 2) if edits else (2,)), done.stderr


def plotted(lacuna, **flags):
    lacuna.run("recover", output="x.npy", plot="p.svg", **flags)
    return {text.text for text in ElementTree.parse(lacuna.folder / "p.svg").findall("{*}text")}


def test_what_a_plot_shows(lacuna):
    a, x = rng.normal(size=(30, 40)), np.eye(40)[3]
    flags = {"matrix": a, "measurements": a @ x + 0.01 * rng.normal(size=30)}
    assert {"truth", "position", "Choosing the penalty"} < plotted(
        lacuna, truth=x, lambda_="auto", **flags
    )
    assert {"Coefficient paths", "entry 3", "lambda"} < plotted(lacuna, lambdas=9, **flags)
    assert "frequency in cycles per sample" in plotted(lacuna, basis="fourier", lambda_=1, **flags)
    flags = {"operator": "sample", "mask": np.ones(GREY.shape), "measurements": GREY}
    assert {"Plain adjoint", "Recovered", "row", "column"} < plotted(lacuna, **flags)
    film = np.ones((8, 4, 4))
    assert "Recovered, slice 7" in plotted(lacuna, operator="sample", mask=film, measurements=film)
    (lacuna.folder / "t.csv").write_text("<b>&,y\n1,2\n")
    assert "<b>&" in plotted(lacuna, measurements="t.csv:y")


@pytest.mark.parametrize(("name", "kind"), [("p.png", "PNG"), ("p.JPG", "JPEG"), ("p.pdf", "PNG")])
def test_a_plots_format_follows_its_extension(lacuna, name, kind):
    done = lacuna.run("plan", length=100, sparsity=5, plot=name)
    assert Image.open(lacuna.folder / name).format == kind
    assert ("will hold a PNG" in done.stderr) == (name == "p.pdf")


@pytest.mark.parametrize("name", ["mri", "ct", "deblur", "regression", "spectrum"])
def test_a_demo_prints_the_command_that_did_it(tmp_path, name):
    def run(*words):
        return subprocess.check_output([BINARIES / "lacuna", *words], cwd=tmp_path, text=True)

    said = run("demo", name, "-o", "my demo")
    assert float(said.split("Relative error: ")[1].split()[0].rstrip(";.")) < 0.15
    (tmp_path / "my demo/plot.png").unlink()
    (command,) = (line for line in said.splitlines() if line.startswith("  lacuna recover"))
    assert "It converged" in run(*shlex.split(command)[1:])
    assert Image.open(tmp_path / "my demo/plot.png").width > 1000
