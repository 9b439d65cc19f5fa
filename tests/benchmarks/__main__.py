"""Install the peers and run the benchmarks: ``python3 tests/benchmarks [NAME...]``.

A name is a script's without ``bench_``; with none, all run. The peers go into virtual environments
under ``build/``, which later runs reuse.
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SCRIPTS = {path.stem.removeprefix("bench_"): path for path in sorted(HERE.glob("bench_*.py"))}
# OIPD and skfolio ask for different versions of plotly, so each has an extra of its own.
EXTRAS = dict.fromkeys(SCRIPTS, "benchmarks") | {"density": "benchmarks-density"}


def python_with(extra):
    folder = ROOT / "build" / extra
    python = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    if not (installed := folder / "installed").exists():
        venv.create(folder, clear=True, with_pip=True)
        install = [python, "-m", "pip", "install", "--quiet"]
        subprocess.run([*install, "--editable", f"{ROOT}[{extra}]"], check=True)
        # skfolio brings cvxpy-base, which writes another release over the files of cvxpy.
        subprocess.run([*install, "--force-reinstall", "--no-deps", "cvxpy"], check=True)
        installed.touch()
    return python


names = sys.argv[1:] or list(SCRIPTS)
if unknown := sorted(set(names) - set(SCRIPTS)):
    sys.exit(f"There is no benchmark {unknown[0]}. Choose from: {', '.join(SCRIPTS)}.")
failed = []
for name in names:
    print(f"\n== {name}", flush=True)
    if subprocess.run([python_with(EXTRAS[name]), SCRIPTS[name]], cwd=ROOT, check=False).returncode:
        failed.append(name)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
