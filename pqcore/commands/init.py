"""pqcore init."""

import os
import shlex
from argparse import Namespace

from pqcore.errors import InputError
from pqcore.shipped import DEFAULT_CONFIG, SCHEMA
from pqcore.store.disk import write_text


def execute(arguments: Namespace) -> None:
    """Copy the commented default config, and the schema that lets an editor complete it."""
    path = arguments.folder / "config.yaml"
    if os.path.lexists(path):
        raise InputError(f"{path} exists. Edit it, or name another folder.")
    if arguments.folder.is_file():
        raise InputError(f"{arguments.folder} is a file. Name a folder.")
    write_text(path, DEFAULT_CONFIG.read_text(encoding="utf-8"))
    if not os.path.lexists(schema := arguments.folder / SCHEMA.name):
        write_text(schema, SCHEMA.read_text(encoding="utf-8"))
    change_folder = "" if arguments.folder.samefile(".") else f"cd {shlex.quote(str(arguments.folder))} && "
    print(f"Wrote {path}. Edit it, then run: {change_folder}pqcore run")
