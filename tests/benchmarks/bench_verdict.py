"""The cost of the findings, beside arch's model confidence set on the same returns.

Run ``python tests/benchmarks/bench_verdict.py``. Times are CPU seconds on one thread, for 132
simulated months.
"""

import importlib
import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import forefolio as ff

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.evaluation.made_up import fat_tailed, with_returns

# The whole verdict, over that one test with as many draws. A run would also pay arch's import.
LARGEST_RATIO = 0.5


def seconds(work, *arguments):
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


threadpool_limits(1)
findings = ff.stats.findings
importing = seconds(importlib.import_module, "arch.bootstrap")
MCS = sys.modules["arch.bootstrap"].MCS
print(f"Importing arch: {importing:.2f} s")
ratios = []
for strategies in 5, 100, 1000:
    returns = 0.02 * fat_tailed(np.random.default_rng(0), 132, strategies)
    ours = seconds(findings, with_returns(returns))
    peer = seconds(MCS(-returns, 0.05, 1999, method="max", seed=0).compute)
    ratios.append(ours / (importing + peer))
    print(f"{strategies:5} strategies: findings {ours:.2f} s, arch {peer:.2f} s")
sys.exit(
    f"The findings took {max(ratios):.1f} times as long." if max(ratios) > LARGEST_RATIO else 0
)
