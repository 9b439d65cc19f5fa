"""Run every benchmark, each in a process of its own: ``python tests/benchmarks``."""

import subprocess
import sys
from pathlib import Path

failed = []
for script in sorted(Path(__file__).parent.glob("bench_*.py")):
    print(f"\n== {script.stem}", flush=True)
    if subprocess.run([sys.executable, script], check=False).returncode:
        failed.append(script.name)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
