"""Races Lacuna against other sparse solvers, and prints the results as Markdown.

The exit status is 1 if an answer is wrong or not proved. Missing a speed target is only reported.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from bench import certificates, native, report, suites, toolbox
from bench.choosing import choosing
from bench.instrument_kernels import instrument_kernels
from bench.instruments import instruments
from bench.paths import paths
from bench.regressions import ROOT
from bench.workloads import VARIANTS, WORKLOADS

SUITES = {
    "workloads": suites.workloads,
    "paths": paths,
    "tenfold": suites.tenfold,
    "kernels": native.kernels,
    "instrument-kernels": instrument_kernels,
    "service": native.service,
    "variants": suites.variants,
    "scaling": suites.scaling,
    "nmr-batch": suites.nmr_batch,
    "batch-omp": toolbox.batch_omp,
    "embedding": toolbox.embedding,
    "choosing": choosing,
    "instruments": instruments,
    "certificates": certificates.certificates,
    "planning": certificates.planning,
}
DEFAULT_SUITES = ["workloads", "paths", "batch-omp", "kernels", "service"]


def positive(text: str) -> float:
    if not 0 < float(text) < float("inf"):
        raise argparse.ArgumentTypeError(f"{text} is not a positive number")
    return float(text)


def parse_arguments() -> tuple[list[str], suites.Settings]:
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    add = parser.add_argument
    build = ROOT / "build"
    add(
        "--suites",
        nargs="+",
        choices=[*SUITES, "all"],
        default=DEFAULT_SUITES,
        help=f"default: {' '.join(DEFAULT_SUITES)}",
    )
    add("--workloads", nargs="+", choices=WORKLOADS, default=[*WORKLOADS], help="default: all")
    add("--variants", nargs="+", choices=VARIANTS, default=[*VARIANTS], help="default: all")
    add("--seeds", nargs="+", type=int, help="default: 0 1 2 for the default races, or else 0")
    add("--size", type=positive, default=1.0, help="scales every problem, for a quick trial")
    add("--cap", type=positive, help="seconds for one run of a peer; default 60, or 5 on variants")
    add("--no-peers", dest="with_peers", action="store_false", help="time only Lacuna")
    add("--binaries", type=Path, default=build / "bin", help="default: build/bin")
    add("--output", type=Path, default=build / "results", help="default: build/results")
    arguments = vars(parser.parse_args())
    if not (arguments["binaries"] / "lacunad").exists():
        parser.error(f"there is no lacunad in {arguments['binaries']}; run ./dev build")
    chosen = arguments.pop("suites")
    return [*SUITES] if "all" in chosen else chosen, suites.Settings(**arguments)


def main() -> int:
    chosen, settings = parse_arguments()
    settings.output.mkdir(parents=True, exist_ok=True)
    page = settings.output / "results.md"
    sections = [report.machine()]
    if settings.size != 1:
        sections.append(report.Section("Trial", f"Every problem is scaled by {settings.size:g}."))
    print(*(section.markdown() for section in sections), sep="\n", flush=True)
    for name in chosen:
        sections.append(SUITES[name](settings))
        print(sections[-1].markdown(), flush=True)
        page.write_text("\n".join(section.markdown() for section in sections), encoding="utf-8")
    faults = [fault for section in sections for fault in section.faults]
    print(*faults, f"Wrote {page}", sep="\n", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
