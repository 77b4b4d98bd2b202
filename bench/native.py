"""The parts of the benchmark that are C++ programs."""

from __future__ import annotations

import json
import subprocess
from pathlib import Path

from bench.report import Section, duration, table
from bench.server import fresh_server
from bench.suites import Settings

SECONDS_PER_UNIT = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0}


def _median_times(program: Path) -> dict[str, float]:
    flags = ["format=json", "min_time=0.05", "repetitions=5"]
    command = [str(program), *(f"--benchmark_{flag}" for flag in flags)]
    results = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    return {
        run["run_name"].removesuffix("/real_time"): run["real_time"]
        * SECONDS_PER_UNIT[run["time_unit"]]
        for run in results["benchmarks"]
        if run.get("aggregate_name") == "median"
    }


def kernels(settings: Settings) -> Section:
    times = _median_times(settings.binaries / "kernels_bench")
    rows = []
    for name, seconds in times.items():
        if limit := times.get(f"{name}/limit"):
            kind = "reading its bytes" if name.startswith("dense") else "bare FFTs in cache"
            rows.append(
                [name, duration(seconds), duration(limit), kind, f"{seconds / limit:.2f} x"]
            )
    header = ["Product and adjoint", "Time", "Limit", "What the limit is", "Over the limit"]
    return Section("Kernels", table(header, rows))


def service(settings: Settings) -> Section:
    with fresh_server(settings.binaries, "--array-cache", "256MiB") as server:
        command = [str(settings.binaries / "service_bench"), server.address]
        output = subprocess.run(command, stdout=subprocess.PIPE, check=True, text=True).stdout
    return Section("Service", output.strip())
