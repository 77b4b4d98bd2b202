"""TLS, client certificates and tokens, on every method."""

import contextlib
import json
import os
import shutil
import signal
import subprocess

import grpc
import pytest
from conftest import BINARIES, running_server
from grpc_reflection.v1alpha import reflection_pb2
from serving import DIRECT, SERVING, Code, endless_problem, failure, health, until

from lacuna import Client, LacunaError, Tls

REFLECTION = "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """A server and a client with one authority, a stranger with none, and token files."""
    folder = tmp_path_factory.mktemp("keys")
    signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    for name, flags in {
        "ca": [],
        "server": [*signed, "-addext", "subjectAltName=IP:127.0.0.1,DNS:lacuna.test"],
        "client": signed,
        "renewed": [*signed, "-addext", "subjectAltName=DNS:renewed.test"],
        "stranger": [],
    }.items():
        command = "openssl req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:P-256"
        files = ["-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.pem"]
        subprocess.run(command.split() + files + flags, cwd=folder, check=True, capture_output=True)
    (folder / "tokens").write_bytes(b"# Being replaced.\r\nold-secret\r\n\r\nnew-secret\n")
    (folder / "empty").write_text("# Nobody.\n")
    (folder / "two-words").write_text("Bearer secret\n")
    return folder


@pytest.fixture(scope="module")
def methods(api):
    service = api("service_pb2").DESCRIPTOR.services_by_name["SensingService"]
    return [f"/{service.full_name}/{method.name}" for method in service.methods] + [REFLECTION]


def tls_flags(keys):
    return ["--tls-cert", keys / "server.pem", "--tls-key", keys / "server.key"]


def secure_channel(address, keys, name=None):
    own = [(keys / f"{name}.{kind}").read_bytes() for kind in ("key", "pem")] if name else []
    credentials = grpc.ssl_channel_credentials((keys / "ca.pem").read_bytes(), *own)
    return grpc.secure_channel(address, credentials, DIRECT)


def codes(channel, methods, authorization=None):
    """The statuses of an empty request to each method."""
    metadata = [("authorization", authorization)] if authorization else []
    calls = [channel.stream_stream(method)(iter([b""]), metadata=metadata) for method in methods]
    for call in calls:
        with contextlib.suppress(grpc.RpcError):
            list(call)
    return {call.code() for call in calls}


def test_every_method_needs_a_token(keys, methods):
    with (
        running_server("--token-file", keys / "tokens") as server,
        grpc.insecure_channel(server.address, DIRECT) as channel,
    ):
        wrong = ["Bearer", "Bearer new-secre", "Bearer new-secrets", "Basic new-secret"]
        for header in [None, "new-secret", "Bearer # Being replaced.", *wrong]:
            assert codes(channel, methods, header) == {Code.UNAUTHENTICATED}
        for header in ["Bearer old-secret", "bearer new-secret"]:
            assert codes(channel, methods, header) == {Code.OK, Code.INVALID_ARGUMENT}
        assert health(channel) == SERVING

        question = reflection_pb2.ServerReflectionRequest(list_services="").SerializeToString()
        refused = channel.stream_stream(REFLECTION)(iter([question]))
        assert failure(next, refused).code() == Code.UNAUTHENTICATED
        token = [("authorization", "Bearer new-secret")]
        assert b"lacuna" in next(
            channel.stream_stream(REFLECTION)(iter([question]), metadata=token)
        )


def test_every_method_needs_a_trusted_certificate(keys, methods):
    with running_server(*tls_flags(keys), "--tls-client-ca", keys / "ca.pem") as server:
        with secure_channel(server.address, keys, "client") as channel:
            assert codes(channel, methods) == {Code.OK, Code.INVALID_ARGUMENT}
        with secure_channel(server.address, keys) as channel:
            assert codes(channel, methods) == {Code.UNAUTHENTICATED}
            assert health(channel) == SERVING
        with secure_channel(server.address, keys, "stranger") as channel:
            assert codes(channel, methods) == {Code.UNAVAILABLE}
        with grpc.insecure_channel(server.address, DIRECT) as channel:
            assert failure(health, channel).code() == Code.UNAVAILABLE


def test_the_command_shows_its_certificate_and_token(keys, lacuna, monkeypatch):
    guards = ["--tls-client-ca", keys / "ca.pem", "--token-file", keys / "tokens"]
    with running_server(*tls_flags(keys), *guards) as server:
        lacuna.address = server.address
        monkeypatch.setenv("LACUNA_TLS_CA", str(keys / "ca.pem"))
        monkeypatch.setenv("LACUNA_RETRY_FOR", "0")
        own = {"tls_cert": keys / "client.pem", "tls_key": keys / "client.key"}
        token = {"token_file": keys / "tokens"}
        lacuna.run("health")
        assert lacuna.recover([4], matrix=[[1, 2]], **own, **token).x == pytest.approx([0, 2])
        assert lacuna.measure([1, 1], matrix=[[1, 2]], **own, **token) == pytest.approx([3])
        lacuna.run("info", tls_server_name="lacuna.test", **own, **token)
        lacuna.run("info", 1, tls_server_name="other.test", **own, **token)
        lacuna.run("info", 1, tls_ca=keys / "stranger.pem", **own, **token)
        assert "bearer token" in lacuna.run("info", 1, **own).stderr
        assert "client certificate" in lacuna.run("info", 1, **token).stderr
        assert "not a PEM file" in lacuna.run("info", 2, tls_ca=keys / "tokens").stderr


def logged(path, key):
    lines = [json.loads(line) for line in path.read_text().splitlines() if line.startswith("{")]
    return [line[key] for line in lines if key in line]


def test_the_log_names_the_caller_and_the_request(keys, lacuna, tmp_path):
    tokens, log = tmp_path / "tokens", tmp_path / "log"
    tokens.write_text("first name=MRI room 2\nsecond\n")
    guards = ["--tls-client-ca", keys / "ca.pem", "--token-file", tokens]
    tls = Tls(keys / "ca.pem", keys / "client.pem", keys / "client.key")
    with log.open("w") as file, running_server(*tls_flags(keys), *guards, stderr=file) as server:
        with (
            Client(server.address, tls=tls, token="second") as client,
            pytest.raises(LacunaError, match=r"\(request py-1\)"),
        ):
            client.recover([[1, 2]], [1, 2], request_id="py-1")
        until(lambda: logged(log, "caller") == ["client"])
        flags = {"tls_ca": tls.ca, "tls_cert": tls.cert, "tls_key": tls.key, "token_file": tokens}
        flags |= {"server": server.address, "request_id": "cli-2"}
        assert "cli-2" in lacuna.refusal(matrix=[[1, 2]], measurements=[4], tolerance=-1, **flags)
        until(lambda: logged(log, "caller") == ["client", "MRI room 2"])
    assert logged(log, "request_id") == ["py-1", "cli-2"]
    assert "first" not in log.read_text()


def test_sighup_replaces_secrets_and_drops_no_call(api, keys, tmp_path):
    tokens, log = tmp_path / "tokens", tmp_path / "log"

    def install(name, token):
        for kind in ("pem", "key"):
            shutil.copy(keys / f"{name}.{kind}", tmp_path / f"server.{kind}")
        tokens.write_text(token)

    def reload():
        count = len(logged(log, "message"))
        server.process.send_signal(signal.SIGHUP)
        until(lambda: len(logged(log, "message")) > count)
        return logged(log, "message")[-1]

    def accepts(name, token):
        tls = Tls(keys / "ca.pem", server_name=name)
        with (
            Client(server.address, tls=tls, token=token, retry_for=0) as client,
            contextlib.suppress(LacunaError),
        ):
            return client.info().workers > 0
        return False

    install("server", "old")
    with (
        log.open("w") as file,
        running_server(*tls_flags(tmp_path), "--token-file", tokens, stderr=file) as server,
        secure_channel(server.address, keys) as channel,
    ):
        stub = api("service_pb2_grpc").SensingServiceStub(channel)
        request = api("recover_pb2").RecoverStreamRequest(problem=endless_problem())
        call = stub.RecoverStream(request, metadata=[("authorization", "Bearer old")])
        next(call)
        install("renewed", "new")
        assert "reloaded" in reload()
        assert accepts("renewed.test", "new")
        assert not accepts("renewed.test", "old") and not accepts("lacuna.test", "new")
        install("server", "# Nobody.")
        assert "holds no token" in reload()
        assert accepts("renewed.test", "new")
        assert next(call).HasField("progress") and call.cancel()


@pytest.mark.parametrize("secure", [False, True])
def test_the_images_health_check_needs_no_settings_for_tls(keys, secure):
    flags = [*tls_flags(keys), "--tls-client-ca", keys / "ca.pem"] if secure else []
    command = [BINARIES / "lacuna", "health", "--local", "--quiet"]
    with running_server(*flags, "--token-file", keys / "tokens") as server:
        environment = {
            **os.environ,
            "LACUNAD_LISTEN": server.address.replace("127.0.0.1", "0.0.0.0"),
        }
        assert subprocess.run(command, env=environment).returncode == 0
    assert subprocess.run(command, env=environment).returncode == 1


def test_so_does_python(keys, monkeypatch):
    guards = ["--tls-client-ca", keys / "ca.pem", "--token-file", keys / "tokens"]
    tls = Tls(keys / "ca.pem", keys / "client.pem", keys / "client.key", "lacuna.test")
    with running_server(*tls_flags(keys), *guards) as server:
        with Client(server.address, tls=tls, token="new-secret") as client:
            assert client.measure([[1, 2]], [1, 1]) == pytest.approx([3])
        with Client(server.address, tls=tls) as client, pytest.raises(LacunaError) as refusal:
            client.info()
        assert refusal.value.code == "UNAUTHENTICATED"
        monkeypatch.setenv("LACUNA_SERVER", server.address)
        monkeypatch.setenv("LACUNA_TOKEN_FILE", str(keys / "tokens"))
        with Client(tls=tls) as client:
            assert client.info().workers > 0


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--token-file", "empty"], "holds no token"),
        (["--token-file", "two-words"], "name=NAME"),
        (["--token-file", "missing"], "cannot read missing"),
        (["--token-file", ""], "empty"),
        (["--tls-client-ca", "ca.pem"], "needs both"),
        (["--tls-cert", "server.pem", "--tls-key", "client.key"], "is not the key of"),
        (["--tls-cert", "server.key", "--tls-key", "server.key"], "no PEM certificate"),
    ],
)
def test_a_broken_safeguard_stops_the_start(keys, flags, cause):
    command = [BINARIES / "lacunad", "--listen", "127.0.0.1:0", *flags]
    done = subprocess.run(command, cwd=keys, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2 and cause in done.stderr


def test_an_open_server_beyond_loopback_is_warned_of(keys):
    # The missing key ends the start before anything listens.
    command = [BINARIES / "lacunad", "--listen", "0.0.0.0:0", "--tls-key", "missing"]
    done = subprocess.run(command, cwd=keys, capture_output=True, text=True, timeout=60)
    assert "without TLS" in done.stderr and "without authentication" in done.stderr
