"""What is installed works outside the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile

from conftest import ROOT


def run(*words, **keywords):
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True, **keywords).stdout


def test_the_example_builds_against_an_installed_prefix(tmp_path, server):
    run("cmake", "--install", ROOT / "build", "--prefix", tmp_path / "prefix")
    shutil.copytree(ROOT / "client" / "examples", tmp_path / "source")
    run("cmake", "source", f"-DCMAKE_PREFIX_PATH={tmp_path}/prefix", "-B", "out", cwd=tmp_path)
    run("cmake", "--build", tmp_path / "out")
    assert "x[400] = -2" in run(tmp_path / "out" / "recover_spikes", server.address)
    assert (tmp_path / "prefix/include/lacuna/v1/service.proto").exists()


def test_the_wheel_is_whole(tmp_path, server):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
    zipfile.ZipFile(*tmp_path.glob("*.whl")).extractall(tmp_path)
    program = "import lacuna as l; print(l.v1.__file__, l.recover([[1, 2]], [4]).converged)"
    settings = os.environ | {"LACUNA_SERVER": server.address}
    said = run(sys.executable, "-c", program, cwd=tmp_path, env=settings)
    assert said.split() == [str(tmp_path / "lacuna/v1/__init__.py"), "True"]
    assert (tmp_path / "lacuna" / "py.typed").exists()
