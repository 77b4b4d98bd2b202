"""The deployment files that cannot be run here are held to their schemas."""

import json
import re
import subprocess

import pytest
import yaml
from conftest import BINARIES, ROOT, TOOLS

DEPLOY = ROOT / "deploy"


@pytest.mark.parametrize(
    "command",
    [
        "kubernetes-validate --strict kubernetes.yaml",
        "check-jsonschema --builtin-schema vendor.compose-spec compose.yaml",
        "envoy --mode validate --config-path envoy.yaml",
    ],
)
def test_files_are_valid(command):
    tool, *flags = command.split()
    assert subprocess.run([TOOLS / tool, *flags], cwd=DEPLOY).returncode == 0


def test_the_settings_that_they_name_exist():
    known = subprocess.check_output([BINARIES / "lacunad", "--help"], text=True)
    pod = next(yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text()))["spec"]["template"]
    text = json.dumps(pod) + (ROOT / "Dockerfile").read_text()
    settings = set(re.findall(r"LACUNAD_\w+", text))
    assert settings and settings <= set(re.findall(r"LACUNAD_\w+", known))
