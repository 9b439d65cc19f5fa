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
# Idle BLAS threads spin, and would count as CPU time. Whole runs are timed as users start them.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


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
    line = [python_with(EXTRAS[name]), SCRIPTS[name]]
    environment = os.environ | ({} if name == "scale" else ONE_THREAD)
    if subprocess.run(line, cwd=ROOT, env=environment, check=False).returncode:
        failed.append(name)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
