"""The command line as people use it."""

import os
import pty
import signal
import subprocess
import time

import numpy as np
import pytest
from PIL import Image
from reference import error, spikes, variable_density_mask

GAUSSIAN = {"operator": "gaussian", "shape": 100, "rows": 40, "seed": 1}


def test_the_demo_recovers_its_phantom_without_a_server(lacuna):
    words = lacuna.run("demo", server=None, output="pictures").stdout
    assert float(words.split("Total variation: error ")[1].split(".\n")[0]) < 1e-3
    picture = np.array(Image.open(lacuna.folder / "pictures" / "demo.png"), float)
    original, zero_filled, recovered = (picture[38:294, 12 + 268 * i :][:, :256] for i in range(3))
    assert error(recovered, original) < 0.01 < error(zero_filled, original)


@pytest.mark.parametrize(
    "dtype", ["<f8", ">f8", "<f4", "<f2", ">i2", "<u8", "|i1", ">c8", np.longdouble]
)
@pytest.mark.parametrize("order", ["C", "F"])
def test_every_kind_of_npy_is_the_same_matrix(lacuna, dtype, order):
    a = np.array([[1, 2, 3], [4, 5, 6]], dtype, order=order)
    np.testing.assert_array_equal(lacuna.measure([1, 10, 100], matrix=a), [321, 654])


@pytest.mark.parametrize("shape", [(2,), (2, 1), (1, 2)])
def test_rows_and_columns_are_the_same_vector(lacuna, shape):
    answer = lacuna.recover(np.reshape([1.0, 2], shape), matrix=np.eye(2))
    assert error(answer.x, np.array([1, 2])) < 1e-9


def test_a_header_that_claims_too_much_is_refused(lacuna):
    with open(lacuna.folder / "a.npy", "wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**9, 10**9)}
        np.lib.format.write_array_header_1_0(file, header)
    assert "a.npy: the file is cut short" in lacuna.refusal(matrix="a.npy", measurements=[1])


def test_indices_from_matlab_and_schedules(lacuna):
    (lacuna.folder / "rows.txt").write_text("6\n1\n")
    (lacuna.folder / "schedule.txt").write_text("1 2\n0 0\n")
    x = np.arange(6.0).reshape(2, 3) + 10
    flags = {"operator": "sample", "indices": "rows.txt"}
    assert "--index-base 1" in lacuna.refusal("measure", signal=x, **flags)
    assert list(lacuna.measure(x, index_base=1, **flags)) == [15, 10]
    assert list(lacuna.measure(x, operator="sample", indices="schedule.txt")) == [15, 10]


@pytest.mark.parametrize("centered", [False, True])
@pytest.mark.parametrize("shifted", [False, True])
def test_a_mask_in_the_other_convention_gets_a_warning(lacuna, centered, shifted):
    mask = variable_density_mask(np.random.default_rng(1), (32, 32), 0.2)
    flags = {"mask": np.fft.fftshift(mask) if shifted else mask, "centered": centered}
    done = lacuna.run("measure", operator="fourier", signal=np.eye(32), output="y.npy", **flags)
    assert ("--centered" in done.stderr) == (centered != shifted)


def test_measurements_may_be_the_zero_filled_grid(lacuna):
    rng = np.random.default_rng(2)
    x, mask = spikes(rng, 256, 5).reshape(16, 16), rng.random((16, 16)) < 0.3
    grid = np.fft.fft2(x, norm="ortho") * mask
    assert error(lacuna.recover(grid, operator="fourier", mask=mask, plot="p.png").x, x) < 1e-5
    assert Image.open(lacuna.folder / "p.png").format == "PNG"


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_png_goes_through_unchanged(lacuna, dtype):
    white = np.iinfo(dtype).max
    pixels = np.random.default_rng(3).integers(white, size=(5, 7)).astype(dtype)
    Image.fromarray(pixels).save(lacuna.folder / "in.png")
    flags = {"operator": "sample", "mask": np.ones((5, 7))}
    y = lacuna.measure("in.png", **flags)
    np.testing.assert_allclose(y, pixels.ravel() / white)
    lacuna.run("measure", signal=y, adjoint=True, output="out.png", **flags)
    assert (np.array(Image.open(lacuna.folder / "out.png")) == np.rint(pixels / white * 255)).all()


def test_a_batch_lies_along_either_axis_and_a_bad_item_fails_alone(lacuna):
    rng = np.random.default_rng(4)
    signals = np.array([spikes(rng, 100, count) for count in range(1, 7)])
    y = lacuna.measure(signals, **GAUSSIAN)
    assert error(lacuna.recover(y.T, **GAUSSIAN).x, signals) < 1e-6
    y[2, 5] = np.nan
    answer = lacuna.recover(y, status=3, **GAUSSIAN)
    assert [report["support_size"] for report in answer.reports] == [1, 2, 0, 4, 5, 6]
    assert "item 2: failed: measurements[5]" in answer.stderr
    assert np.isnan(answer.x[2]).all()
    assert error(np.delete(answer.x, 2, 0), np.delete(signals, 2, 0)) < 1e-6


def test_a_failed_run_leaves_the_output_alone(lacuna):
    (lacuna.folder / "x.npy").write_text("precious")
    assert "39 entries, but the operator has 40 rows" in lacuna.refusal(
        measurements=np.ones(39), **GAUSSIAN
    )
    assert "cannot write" in lacuna.refusal(
        status=1, measurements=np.ones(40), dual_out="absent/h.npy", **GAUSSIAN
    )
    assert (lacuna.folder / "x.npy").read_text() == "precious"


def test_mistakes_list_what_is_valid(lacuna):
    assert "--measurements" in lacuna.refusal(measurments="y.npy")
    assert "db10" in lacuna.refusal(measurements=np.ones(40), basis="db11", **GAUSSIAN)
    assert "rademacher" in lacuna.refusal(measurements=[1], operator="gauss", shape=3)
    assert "recover" in lacuna.refusal("solve")
    assert "Example" in lacuna.run("recover", help=True).stdout


def test_ctrl_c_cancels_the_call_that_shows_progress(lacuna):
    y = np.random.default_rng(5).standard_normal(1 << 15)
    flags = {"operator": "dct", "shape": 1 << 18, "rows": 1 << 15, "time_limit": 60}
    command = lacuna.command("recover", measurements=y, output="x.npy", **flags)
    screen, terminal = pty.openpty()
    with subprocess.Popen(command, cwd=lacuna.folder, stderr=terminal) as process:
        os.close(terminal)
        assert b"\r" in os.read(screen, 100)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 1
    os.close(screen)
    assert not (lacuna.folder / "x.npy").exists()
    for _ in range(100):
        if "0 running" in lacuna.run("info").stdout:
            return
        time.sleep(0.05)
    pytest.fail("the server went on solving")
