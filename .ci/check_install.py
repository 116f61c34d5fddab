"""Install from a built wheel and from a git URL, outside the checkout, and use each as a new user would."""

import json
import os
import re
import subprocess
import sys
import sysconfig
import tempfile
import urllib.request
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SYNTHETIC_BREATH = "66 68 72 76 78 77 74 70 67 66"


def install(source: str, folder: Path) -> Path:
    """A new environment with the project in it. It borrows the dependencies from this one, but not the checkout."""
    venv.create(folder / "env")
    python = folder / "env" / "bin" / "python"
    packages = next((folder / "env" / "lib").glob("python*/site-packages"))
    pip = [sys.executable, "-m", "pip", "--python", python]
    subprocess.run([*pip, "install", "-q", "--no-deps", source], check=True)
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    where = subprocess.check_output([python, "-c", "import cbr; print(cbr.__file__)"], cwd=folder, text=True)
    assert where.startswith(str(packages)), where
    return folder / "env" / "bin" / "pulsecase"


def use(command: Path, folder: Path) -> None:
    clean = {name: value for name, value in os.environ.items() if name not in ("DATABASE_URL", "REDIS_URL")}
    where = {"cwd": folder, "env": clean | {"PULSECASE_HOME": str(folder / "home")}, "text": True}
    (folder / "breath.txt").write_text(SYNTHETIC_BREATH)
    answer = json.loads(subprocess.check_output([command, "diagnose", "breath.txt", "--json"], **where))
    assert answer["segments"][0]["ranking"][0]["label"] == "normal", answer
    subprocess.run([command, "reindex", "--library", "rsa-starter"], check=True, capture_output=True, **where)
    with subprocess.Popen([command, "serve", "--port", "0"], stdout=subprocess.PIPE, **where) as server:
        try:
            link = next(
                found[0] for line in server.stdout if (found := re.search(r"http\S+/set-up/\S+", line))
            )
            page = fetch(link)
            assert "Create account" in page
            for path in [*re.findall(r'"(/static/[^"]+)"', page), "/static/plotly/plotly.min.js"]:
                assert fetch(link.split("/set-up/")[0] + path)
        finally:
            server.terminate()


def fetch(url: str) -> str:
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60) as response:
        return response.read().decode()


with tempfile.TemporaryDirectory() as scratch:
    subprocess.run([sys.executable, "-m", "build", "-q", "--wheel", "--outdir", scratch, ROOT], check=True)
    for name, source in {
        "wheel": str(next(Path(scratch).glob("*.whl"))),
        "git": f"git+{ROOT.as_uri()}",
    }.items():
        folder = Path(scratch, name).resolve()
        use(install(source, folder), folder)
        print(f"Installed from {name}: serve and diagnose work.")
