import json
import re
import secrets
import subprocess
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread
from urllib.parse import parse_qs, urlsplit

import httpx
import pytest
import yaml

from sharek import Sharek
from sharek.cli import cli as root
from sharek.testing import SharekContainer, Town
from sharek.testing.scratch import reset
from sharek.testing.servers import has_docker_engine
from tests.support.docs import ROOT
from tests.support.programs import environment, run
from tests.support.rides import ask, offered

needs_docker = pytest.mark.skipif(not has_docker_engine(), reason="needs a Docker engine")


@needs_docker
def test_the_container_matches():
    at = Town().at
    with SharekContainer() as container, Sharek.connect(container.get_connection_url()) as service:
        reset(service)
        service.drivers.register(at(2, 6), at(5, 6), driver_id="d")
        assert offered(ask(service, at(2, 5), at(5, 5))) == [("d", 100, 5)]


class EmptyEngine(BaseHTTPRequestHandler):
    """Answers as a Docker engine without images would. It notes what it is asked to pull, and pulls nothing."""

    def do_GET(self):
        if self.path.endswith("/version"):
            self.answer(200, {"ApiVersion": "1.44"})
        else:
            self.answer(404, {"message": "No such image"})

    def do_POST(self):
        if (url := urlsplit(self.path)).path.endswith("/images/create"):
            self.server.pulls.append(parse_qs(url.query))
        self.answer(500, {"message": "This engine does nothing."})

    def answer(self, status, body):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())


def test_the_image_is_pulled_for_the_one_platform_that_it_is_built_for(tmp_path):
    with HTTPServer(("127.0.0.1", 0), EmptyEngine) as engine:
        engine.pulls = []
        Thread(target=engine.serve_forever, daemon=True).start()
        env = {"HOME": str(tmp_path), "DOCKER_HOST": f"tcp://127.0.0.1:{engine.server_port}"}
        env["TESTCONTAINERS_RYUK_DISABLED"] = "true"
        program = "from sharek.testing import SharekContainer; SharekContainer().start()"
        done = subprocess.run([sys.executable, "-c", program], env=env, cwd=ROOT, capture_output=True, text=True)
        engine.shutdown()
    assert "This engine does nothing." in done.stderr
    assert [(pull["fromImage"], pull.get("platform")) for pull in engine.pulls] == [
        (["pgrouting/pgrouting"], ["linux/amd64"])
    ]


@needs_docker
def test_the_compose_file_runs_the_database_and_the_service():
    env = environment(POSTGRES_PASSWORD=secrets.token_hex(8), DATABASE_PORT=0, SERVICE_PORT=0)
    compose = (
        "docker",
        "compose",
        "--file",
        ROOT / "docker/compose.yaml",
        "--project-name",
        f"sharek-{secrets.token_hex(4)}",
    )
    try:
        run(*compose, "up", "--build", "--wait", "service", env=env)
        run(*compose, "exec", "-T", "service", "sharek", "demo", env=env)
        address = run(*compose, "port", "service", 8000, env=env).strip()
        assert httpx.get(f"http://{address}/readyz", trust_env=False).is_success
    finally:
        run(*compose, "down", "--volumes", env=env)


def test_the_compose_file_names_only_what_exists_and_publishes_on_loopback_alone():
    services = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]
    for service in services.values():
        context = ROOT / "docker" / service["build"]["context"]
        recipe = (context / service["build"]["dockerfile"]).read_text()
        copied = [name for line in re.findall(r"(?m)^COPY (.*) \S+$", recipe) for name in line.split()]
        assert all((context / name).exists() for name in copied)
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        assert service.get("depends_on", {}).keys() <= services.keys()
    assert services["init"]["command"][0] in root.commands
