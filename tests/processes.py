"""Real `pulsecase` and `celery worker` processes for one installation, on loopback."""

import http.client
import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from tests.servers import free_port, listening, wait_until

ROOT = Path(__file__).parent.parent
PULSECASE = [sys.executable, str(ROOT / "manage.py")]
_INHERITED_NOT = ("DATABASE_URL", "REDIS_URL", "DJANGO_", "PULSECASE_")


class Installation:
    """With `sharing`, its commands take the fits of starters from the test run, which spares half a minute."""

    def __init__(self, home, sharing=False, **settings):
        self.home = Path(home)
        self.program = [sys.executable, "-m", "tests.sharing"] if sharing else PULSECASE
        self.env = {name: value for name, value in os.environ.items() if not name.startswith(_INHERITED_NOT)}
        self.env |= {"PULSECASE_HOME": str(home), "PYTHONPATH": str(ROOT), "OMP_NUM_THREADS": "1", **settings}
        self.processes = []
        self.port = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            self.kill(process)

    def run(self, *arguments):
        return subprocess.run(
            [*self.program, *map(str, arguments)], env=self.env, capture_output=True, text=True
        )

    def json(self, *arguments):
        done = self.run(*arguments, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def start(self, *command, **how):
        self.processes.append(
            subprocess.Popen(list(map(str, command)), env=self.env, start_new_session=True, **how)
        )
        return self.processes[-1]

    def serve(self, *options, **how):
        self.port = free_port()
        server = self.start(*PULSECASE, "serve", "--port", self.port, *options, **how)
        wait_until(lambda: server.poll() is not None or listening(self.port), "the server listens")
        assert server.poll() is None
        return server

    def worker(self, queues="interactive,bulk"):
        name = f"worker{len(self.processes)}@localhost"
        quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
        celery = [sys.executable, "-m", "celery", "-q", "-A", "webui.celery", "worker"]
        return self.start(*celery, "-c", 1, "-Q", queues, "-n", name, *quiet)

    @staticmethod
    def kill(process):
        """Without warning, and its children with it."""
        if process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def call(self, token, path, body=None, *, file=None, timeout_s=120):
        """The status and JSON answer of the API. With `file` (name, text), `body` gives the form's fields."""
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        content = None if body is None else json.dumps(body)
        if file:
            parts = [
                (f'name="files"; filename="{file[0]}"', file[1]),
                *((f'name="{k}"', v) for k, v in body.items()),
            ]
            content = "".join(
                f"--cut\r\nContent-Disposition: form-data; {h}\r\n\r\n{v}\r\n" for h, v in parts
            )
            content += "--cut--\r\n"
            headers["Content-Type"] = "multipart/form-data; boundary=cut"
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=timeout_s)
        try:
            connection.request("GET" if content is None else "POST", f"/api/v1/{path}", content, headers)
            response = connection.getresponse()
            answer = response.read()
            return response.status, json.loads(answer) if response.status < 500 else None
        finally:
            connection.close()
