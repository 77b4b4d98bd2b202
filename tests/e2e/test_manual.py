"""Runs the commands and the programs that the manual and `--help` show."""

import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from conftest import BINARIES, ROOT, TOOLS
from files import save_for_bart
from PIL import Image
from reference import spikes, variable_density_mask
from scipy import fft, io, ndimage

PAGES = {path.name: path for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}
# These show a deployment, or a fragment of a program.
NOT_RUN = {"api.md", "operations.md"}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page].read_text(), re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    in_tables = re.findall(r"\| `(lacuna \w+ --.*?)` \|", PAGES[page].read_text())
    return [line for line in in_tables + lines if line.startswith(("lacuna ", "buf "))]


def as_bart(coils):
    return coils.transpose(1, 2, 0)[:, :, None]


def sample_files(rng):
    a, x = rng.normal(size=(30, 60)), spikes(rng, 60, 3)
    photo = np.zeros((256, 256))
    photo[60:180, 90:200] = 1
    small, mask = photo[::8, ::8], variable_density_mask(rng, (32, 32), 0.4)
    maps = rng.normal(size=(2, 32, 32)) + 1j
    nuslist, heard = np.sort(rng.choice(128, 48, replace=False)), rng.random(256) < 0.7
    phi, times = rng.normal(size=(100, 33 * 33)), np.cos(np.pi * rng.random(60))
    return {
        **dict.fromkeys(["A.csv", "A.npy", "features.csv"], a),
        **dict.fromkeys(["y.csv", "y.npy", "response.csv"], a @ x),
        "table.csv": pd.DataFrame(a).add_prefix("x").assign(y=a @ x + 0.1 * rng.normal(size=30)),
        "kspace.cfl": as_bart(fft.fftshift(mask * fft.fft2(maps * small, norm="ortho"), (1, 2))),
        "sens.cfl": as_bart(maps),
        "sinogram.npy": np.add.outer(0.05 * rng.normal(size=12), np.hanning(46)),
        "blurred.png": np.clip(
            ndimage.uniform_filter(small) + 0.02 * rng.normal(size=(32, 32)), 0, 1
        ),
        "fid.npy": np.exp(0.5j * np.pi * nuslist) + 0.1 * rng.normal(size=48),
        "problem.mat": {"A": a, "y": a @ x},
        "x.npy": x,
        "photo.png": photo,
        "points.npy": rng.normal(size=(20, 2000)),
        "nuslist": nuslist,
        "traces.npy": np.exp(2j * np.pi * np.outer([0.25, 0.1], nuslist)),
        "mask.npy": fft.fftshift(mask),
        "maps.npy": maps,
        "kspace.npy": fft.fftshift(fft.fft2(maps * small, norm="ortho"), (1, 2)),
        "slice.npy": small,
        "angles.txt": np.arange(12) * np.pi / 12,
        "psf.npy": np.outer([1, 2, 1], [1, 2, 1]) / 16,
        "lines.png": mask,
        "spectrum.npy": fft.fft2(small, norm="ortho")[mask],
        "phi.npy": phi,
        "blocks.npy": np.ones((2, 33 * 33)) @ phi.T,
        "heard.npy": heard,
        "sound.npy": (spikes(rng, 256, 3) + fft.idct(spikes(rng, 256, 3), norm="ortho"))[heard],
        "first16.txt": np.arange(16),
        "low.npy": fft.fft(np.arange(1024) % 130 == 7, norm="ortho")[:16],
        "t.csv": times,
        "f.csv": np.cos(5 * np.arccos(times)),
    }


@pytest.fixture
def shell(tmp_path, server):
    for name, value in sample_files(np.random.default_rng(0)).items():
        path = tmp_path / name
        if path.suffix == ".png":
            Image.fromarray(np.uint8(255 * value)).save(path)
        elif path.suffix == ".cfl":
            save_for_bart(tmp_path, **{path.stem: value})
        elif isinstance(value, pd.DataFrame):
            value.to_csv(path)
        else:
            save = {".npy": np.save, ".mat": io.savemat}.get(path.suffix, np.savetxt)
            save(path, value)
    settings = {"PATH": f"{BINARIES}:{TOOLS}:{os.environ['PATH']}", "NO_PROXY": "127.0.0.1"}

    def run(command):
        command = command.replace("127.0.0.1:50051", server.address)
        if command.startswith("lacuna certify") and "--solution" not in command:
            command = command.replace("certify", "certify --time-limit 0.5")
        done = subprocess.run(
            command, shell=True, cwd=tmp_path, env=os.environ | settings, capture_output=True
        )
        assert done.returncode == 0 and done.stdout, (command, done.stderr)
        return done.stdout.decode()

    return run


@pytest.mark.parametrize("page", sorted(page for page in PAGES.keys() - NOT_RUN if commands(page)))
def test_commands(page, shell):
    for command in commands(page):
        shell(command)


@pytest.mark.parametrize("page", ["README.md", "python.md"])
def test_programs(page, shell, tmp_path):
    (tmp_path / "program.py").write_text("".join(blocks(page, "python")))
    assert "True" in shell(f"{sys.executable} -W error program.py")


@pytest.mark.parametrize("name", ["demo", "measure", "recover", "embed", "certify", "plan", "mask"])
def test_the_example_in_each_help(name, shell):
    (example,) = re.findall(rf"^\s*(lacuna {name} (?!\[).*)", shell(f"lacuna {name} --help"), re.M)
    shell(example)


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", PAGES[page].read_text()):
        path = PAGES[page].parent / (target or page)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
