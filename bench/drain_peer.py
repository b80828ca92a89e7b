"""Groups the lines of each file that is named on its input, with Drain3's default settings."""

import json
import sys
import time
from pathlib import Path

from drain3 import TemplateMiner
from drain3.template_miner_config import TemplateMinerConfig

for path in sys.stdin:
    miner = TemplateMiner(config=TemplateMinerConfig())
    started = time.perf_counter()
    lines = Path(path.strip()).read_text().splitlines()
    groups = [miner.add_log_message(line)["cluster_id"] for line in lines]
    print(json.dumps({"ms": (time.perf_counter() - started) * 1000, "groups": groups}), flush=True)
