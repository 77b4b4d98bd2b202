"""Fails if a C++ file includes from a layer that it may not use."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

# Within a part, a folder may use itself and the folders listed before it. A folder's entry points
# are listed after its subfolders.
LAYERS = {
    "core": """runtime linalg
        operators operators/algebra operators/matrices operators/transforms operators/sparsity
        operators/instruments
        functions model/sensing model/priors model
        recover/proof recover/splitting recover/greedy recover/l1 recover/interior recover/paths
        recover
        certify/evidence certify/coherence certify/spark certify/isometry certify/null_space
        certify/solution certify plan/patterns plan""",
    "server": "resources transport translate calls . daemon",
    "client": """include/lacuna . examples
        cli/formats cli/files cli/picture cli/shell cli/flags cli/reports cli/commands cli""",
}
ORDER = [Path(part, folder) for part, folders in LAYERS.items() for folder in folders.split()]
OWN_SERVER = ("server/server.h", "server/resources/resident_memory.h")
TRANSPORT = ("grpc", "google/protobuf", "lacuna/")


def is_allowed(folder: Path, header: str) -> bool:
    part, used = folder.parts[0], Path(header).parent
    if header.startswith(TRANSPORT):
        return part != "core"
    if used not in ORDER:
        return True  # A library's header.
    if used.parts[0] == part:
        return ORDER.index(used) <= ORDER.index(folder)
    if part == "client":  # Only the command reaches further, to start a server of its own.
        return folder.is_relative_to("client/cli") and header in OWN_SERVER
    return (part, used.parts[0]) == ("server", "core")


def faults() -> Iterator[str]:
    for part in LAYERS:
        for path in sorted((ROOT / part).rglob("*")):
            if path.suffix not in (".h", ".cc"):
                continue
            name = path.relative_to(ROOT)
            if name.parent not in ORDER:
                yield f"{name}: its folder has no place in the layers of {Path(__file__).name}"
                continue
            for header in re.findall(r'^#include ["<](.*)[">]', path.read_text(), re.MULTILINE):
                if not is_allowed(name.parent, header):
                    yield f"{name}: its layer may not include {header}"


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or 0)
