"""Generates the API's messages, as lacuna/v1, whenever the package is built."""

import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class GenerateMessages(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        protos, here = Path(self.root) / "proto", Path(__file__).parent
        flags = [f"-I{protos}", f"--python_out={here}", f"--pyi_out={here}"]
        protoc = [sys.executable, "-m", "protoc"]
        subprocess.run([*protoc, *flags, *protos.glob("lacuna/v1/*.proto")], check=True)
        (here / "lacuna" / "v1" / "__init__.py").touch()
