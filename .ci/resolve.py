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

failed = False
for python, platform in PLATFORMS:
    # No version of immutables, which Snakemake needs, has a wheel from Python 3.14 on.
    sources = PURE_PYTHON_SOURCES + ["immutables"] * (python >= "3.14")
    command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "pyproject.toml", "--only-binary", ":all:"]
    command += ["--python-version", python, "--python-platform", platform, *(f"--no-binary={name}" for name in sources)]
    done = subprocess.run(command, env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"}, stdout=subprocess.DEVNULL)
    print(f"Python {python} on {platform}: {'fails' if done.returncode else 'resolves'}")
    failed |= bool(done.returncode)
sys.exit(failed)
