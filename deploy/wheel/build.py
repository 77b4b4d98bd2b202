"""Writes the lacuna-server wheel: python build.py BUILD_FOLDER WHEEL_FOLDER.

auditwheel copies in the libraries, and names the oldest systems that the result runs on.
"""

import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
PROGRAMS = ("lacuna", "lacunad")
BUILT_IN = ("fonts-dejavu-core", "libcli11-dev", "libeigen3-dev", "librandom123-dev")
METADATA = """\
Metadata-Version: 2.1
Name: lacuna-server
Version: {version}
Summary: The server and the command of Lacuna, a compressed sensing service
Requires-Python: >=3.11

It holds FFTW, and so may be distributed only on the terms of the GPL, version 2 or later.
The terms of each library in it are under licenses/.
"""
ENTRY_POINTS = """\
[console_scripts]
lacuna = lacuna_server:command
lacunad = lacuna_server:server
"""


def run(*words: str | Path) -> str:
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


def debian_packages(programs: list[Path]) -> set[str]:
    lines = run("ldd", *programs).splitlines()
    libraries = {f"*/{line.split()[0]}" for line in lines if "=>" in line}
    return {line.split(":")[0] for line in run("dpkg-query", "--search", *libraries).splitlines()}


def lay_out(binaries: Path, root: Path) -> None:
    package = root / "lacuna_server"
    shutil.copytree(HERE / package.name, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "bin").mkdir()
    for name in PROGRAMS:
        run("strip", "-o", package / "bin" / name, binaries / name)
    version = run(binaries / "lacuna", "--version").strip()
    about = root / f"lacuna_server-{version}.dist-info"
    (about / "licenses").mkdir(parents=True)
    (about / "METADATA").write_text(METADATA.format(version=version))
    (about / "entry_points.txt").write_text(ENTRY_POINTS)
    tag = "py3-none-" + sysconfig.get_platform().replace("-", "_")
    (about / "WHEEL").write_text(f"Wheel-Version: 1.0\nRoot-Is-Purelib: false\nTag: {tag}\n")
    for name in debian_packages([binaries / name for name in PROGRAMS]).union(BUILT_IN):
        terms = Path("/usr/share/doc", name, "copyright")
        if terms.exists():
            shutil.copy(terms, about / "licenses" / name)
    shutil.copy("/usr/share/common-licenses/GPL-3", about / "licenses")


def main(build: Path, wheels: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch, "root")
        lay_out(build / "bin", root)
        run(sys.executable, "-m", "wheel", "pack", "--dest-dir", scratch, root)
        (plain,) = Path(scratch).glob("*.whl")
        run(sys.executable, "-m", "auditwheel", "repair", "--wheel-dir", wheels, plain)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
