"""Installs from a wheel and from git, and schedules `medc` outside the checkout with each."""

import subprocess
import sys
import tempfile
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def run(*command: object) -> None:
            subprocess.run([str(part) for part in command], cwd=folder, check=True)

        venv.create(folder / "env", with_pip=True)
        scripts = folder / "env" / ("Scripts" if sys.platform == "win32" else "bin")
        pip = [scripts / "python", "-m", "pip", "--quiet", "--disable-pip-version-check"]
        run(*pip, "wheel", "--no-deps", "--wheel-dir", folder, CHECKOUT)
        for source in (*folder.glob("*.whl"), f"git+{CHECKOUT.as_uri()}"):
            print(f"Installing {source}", flush=True)
            run(*pip, "install", "-c", CHECKOUT / "constraints.txt", source)
            run(scripts / "multinet", "schedule", "medc")
            run(scripts / "multinet", "verify", "results/medc")
            # A schedule only warns if its report fails, as when the wheel lacks a template.
            run(scripts / "multinet", "report", "results/medc")
            run(*pip, "uninstall", "--yes", "multinet-energy")


if __name__ == "__main__":
    main()
