"""Throwaway Redis and PostgreSQL servers on loopback.

`python -m tests.servers COMMAND...` runs a command with DATABASE_URL set to a new PostgreSQL.
"""

import os
import pwd
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

# Read at once: the product moves it into its own folder, which a server run by another user cannot enter.
_TEMPORARY = tempfile.gettempdir()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, what, timeout_s=180):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Gave up waiting until {what}")
        time.sleep(0.02)
    return result


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Redis:
    """It keeps nothing on disk, so it starts empty every time."""

    def __init__(self):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.process = None

    def start(self):
        settings = ["--bind", "127.0.0.1", "--port", str(self.port), "--save", "", "--appendonly", "no"]
        self.process = subprocess.Popen(["redis-server", *settings], stdout=subprocess.DEVNULL)
        wait_until(lambda: listening(self.port), "Redis listens")
        return self

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()


def postgresql_programs():
    on_path = shutil.which("initdb")
    found = [Path(on_path)] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return found[-1].parent if found else None


@contextmanager
def postgresql(durable=False):
    """The URL of a new server's database."""
    programs, port = postgresql_programs(), free_port()
    with tempfile.TemporaryDirectory(prefix="pulsecase-postgresql-", dir=_TEMPORARY) as folder:
        how = {"cwd": folder, "check": True, "stdout": subprocess.DEVNULL}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            nobody = pwd.getpwnam("nobody")
            os.chown(folder, nobody.pw_uid, nobody.pw_gid)
            how |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        data = ["-D", f"{folder}/data"]
        subprocess.run(
            [programs / "initdb", *data, "-U", "pulsecase", "-A", "trust", "-E", "UTF8", "--no-locale", "-N"],
            **how,
        )
        settings = f"-h 127.0.0.1 -p {port} -k {folder} -c fsync={'on' if durable else 'off'}"
        subprocess.run([programs / "pg_ctl", *data, "-w", "-o", settings, "-l", "log", "start"], **how)
        try:
            yield f"postgresql://pulsecase@127.0.0.1:{port}/postgres"
        finally:
            subprocess.run([programs / "pg_ctl", *data, "-m", "immediate", "stop"], **how)


if __name__ == "__main__":
    if postgresql_programs() is None:
        sys.exit("PostgreSQL's initdb is not installed.")
    with postgresql() as url:
        status = subprocess.run(sys.argv[1:], env=os.environ | {"DATABASE_URL": url}).returncode
    sys.exit(status)
