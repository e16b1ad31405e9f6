"""`snakemake --lint`, with one lint waived: jobs run on the Python that started the workflow, so they need no conda."""

import re
import subprocess
import sys

WAIVED = "Specify a conda environment or container for each rule."

run = subprocess.run([sys.executable, "-m", "snakemake", "--lint"], capture_output=True, text=True)
output = run.stdout + run.stderr
lints = set(re.findall(r"^    \* (.*):$", output, re.MULTILINE))
sys.exit(output if run.returncode and lints != {WAIVED} else 0)
