"""`link_shard.py SETTINGS BUNDLE OUTPUT LOG`: give a shard's file in a bundle its lasting name.

This runs once for every shard, so it imports as little as it can.
"""

import json
import sys
from pathlib import Path

settings, bundle, output, log = map(Path, sys.argv[1:])
context = json.loads(settings.read_bytes())["job"]["context"]
file = bundle / context["file"]
if (failure := file.with_suffix(".error")).exists():
    log.write_bytes(failure.read_bytes())
    sys.exit(failure.read_text(encoding="utf-8"))
output.unlink(missing_ok=True)
try:
    output.hardlink_to(file)
except OSError:  # some disks have no links
    partial = output.with_name(f".{output.name}.partial")
    partial.write_bytes(file.read_bytes())
    partial.replace(output)
Path(context["note"]).write_text(bundle.name)
log.write_text(f"Simulated in the bundle {bundle.name}, which has a log of its own.\n")
