"""Resolve pqcore's dependencies to wheels, on platforms where the tests do not run."""

import os
import subprocess
import sys

PLATFORMS = [
    ("3.15", "x86_64-manylinux_2_28"),
    ("3.15", "aarch64-apple-darwin"),
    ("3.11", "x86_64-apple-darwin"),
    ("3.13", "x86_64-apple-darwin"),
    ("3.11", "aarch64-apple-darwin"),
    ("3.13", "aarch64-apple-darwin"),
]
PURE_PYTHON_SOURCES = ["connection-pool", "bagit"]


def resolves(python: str, platform: str) -> bool:
    """Whether some allowed version of every dependency has a wheel there."""
    # No version of immutables, which Snakemake needs, has a wheel from Python 3.14 on.
    sources = PURE_PYTHON_SOURCES + ["immutables"] * (python >= "3.14")
    command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "pyproject.toml", "--only-binary", ":all:"]
    command += ["--python-version", python, "--python-platform", platform, *(f"--no-binary={name}" for name in sources)]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"}
    return not subprocess.run(command, env=environment, stdout=subprocess.DEVNULL).returncode


# The tested platform has just been installed from wheels, so a failure for it is the index's.
if not resolves("3.11", "x86_64-manylinux_2_28"):
    print("SKIPPED: uv cannot use the package index, and does not read pip's settings. Set UV_DEFAULT_INDEX.")
    sys.exit()
outcomes = {each: resolves(*each) for each in PLATFORMS}
for (python, platform), resolved in outcomes.items():
    print(f"Python {python} on {platform}: {'resolves' if resolved else 'FAILS'}")
sys.exit(not all(outcomes.values()))
