"""The metrics, the log, and settings from the environment."""

import json
import os
import re
import subprocess

from conftest import BINARIES, ROOT
from serving import endless_problem, failure, serve, tiny_problem, until

MANUAL = (ROOT / "docs" / "operations.md").read_text()


def test_metrics_count_calls_solves_and_the_cache(api):
    with serve(api, "--workers", 1) as served:
        for _ in range(3):
            served.recover(tiny_problem())
        failure(served.recover, {})
        until(lambda: served.metrics().get('lacuna_call_seconds_count{method="Recover"}') == 4)
        calls = [served.start(endless_problem()) for _ in range(3)]
        served.await_jobs(running=1, queued=2)
        metrics = served.metrics()
        assert all(call.cancel() for call in calls)
    expected = {
        'lacuna_calls_total{method="Recover",status="OK"}': 3,
        'lacuna_calls_total{method="Recover",status="INVALID_ARGUMENT"}': 1,
        'lacuna_queue_wait_seconds_count{method="Recover"}': 4,
        'lacuna_solves_total{termination="converged"}': 3,
        'lacuna_cache_hits_total{cache="array"}': 0,
        "lacuna_workers": 1,
        "lacuna_busy_workers": 1,
        "lacuna_queued_jobs": 2,
    }
    assert {name: metrics.get(name) for name in expected} == expected
    assert metrics['lacuna_cache_hits_total{cache="operator"}'] >= 2
    for name in metrics:
        family = re.sub(r"(_bucket|_count|_sum)?(\{.*)?$", "", name)
        assert not name.startswith("lacuna") or f"`{family}`" in MANUAL


def test_each_call_is_one_line_with_no_secret_and_no_forgery(api, tmp_path):
    (tmp_path / "tokens").write_text("right-secret")
    forged = '"}\\n{"method":"Forged'
    bad = {**tiny_problem(), "fit": {"epsilon": -271828}}
    with (
        open(tmp_path / "log", "w") as log,
        serve(api, "--token-file", tmp_path / "tokens", stderr=log) as served,
    ):
        right = [("authorization", "Bearer right-secret"), ("x-request-id", forged)]
        served.recover(tiny_problem(), metadata=right)
        assert "271828" in failure(served.recover, bad, metadata=right).details()
        failure(served.recover, bad, metadata=[("authorization", "Bearer wrong-secret")])
    text = (tmp_path / "log").read_text()
    calls = {line["status"]: line for line in map(json.loads, text.splitlines()) if "peer" in line}
    assert text.count('"peer"') == 3
    assert set(calls) == {"OK", "INVALID_ARGUMENT", "UNAUTHENTICATED"}
    assert calls["OK"]["method"] == "Recover" and calls["OK"]["request_id"] == forged
    assert calls["OK"]["sent_bytes"] > 0 and calls["OK"]["work_seconds"] > 0
    assert "secret" not in text and "-271828" not in text


def test_a_log_that_nobody_reads_holds_nothing_up(api):
    with serve(api, stderr=subprocess.PIPE) as served:
        for _ in range(1000):
            served.info()
        served.process.terminate()
        assert served.process.wait(timeout=60) == 0


def test_every_flag_is_documented_and_has_a_variable(api):
    usage = subprocess.check_output([BINARIES / "lacunad", "--help"], text=True)
    for flag in set(re.findall(r"^  --([a-z-]+)", usage, re.MULTILINE)) - {"version"}:
        assert f"`--{flag}`" in MANUAL
        assert "LACUNAD_" + flag.upper().replace("-", "_") in usage
    variables = {"LACUNAD_MAX_MEMORY": "1GiB", "LACUNAD_WORKERS": "3", "LACUNAD_STALL_TIMEOUT": "7"}
    with serve(api, "--workers", 5, env=os.environ | variables) as served:
        info = served.info()
    assert info.workers == 5
    assert (info.limits.max_memory_bytes, info.limits.stall_timeout_seconds) == (1 << 30, 7)
