"""pqcore run: validate and plan, then run the workflow."""

import os
import time
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

from pqcore.commands.study import print_status
from pqcore.common.errors import InputError, StudyError
from pqcore.common.progress import ProgressDisplay
from pqcore.common.shipped import PROFILES
from pqcore.engine.plan import Plan
from pqcore.running.closing import ClosingWords, closing_words
from pqcore.running.replay import replayed_plan
from pqcore.running.requests import plan_from
from pqcore.running.workflow import choose_workers, import_the_rest, is_dry, parse_options, run_workflow
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.earlier_studies import is_earlier_study, way_back
from pqcore.store.format.manifest import MANIFEST

_RESULT_SUFFIXES = (".nc", ".html", ".tar", ".png", ".pdf")
# With any of these, Snakemake's own output is what the user has asked for.
_OWN_OUTPUT = """touch verbose printshellcmds debug_dag logger report lint dag rulegraph filegraph d3dag summary
detailed_summary list_rules list_target_rules list_changes list_input_changes list_params_changes list_untracked
print_compilation unlock cleanup_metadata cleanup_shadow archive containerize generate_unit_tests delete_temp_output"""
# With any of these, a run is not that of the whole study. So only Snakemake can say what a dry run would do.
_CHOICE_OF_JOBS = "targets forceall force forcerun until omit_from allowed_rules batch"


def _is_config(target: str) -> bool:
    path = Path(target)
    if path.suffix.lower() in (".yaml", ".yml") or is_earlier_study(path):
        return True
    if (path / MANIFEST).exists() or (path / "tables").is_dir():
        is_rule = target in REGISTRY.steps or target in ("all", "checks")
        return not is_rule  # a results folder of such a name is written ./report
    is_result = path.suffix in _RESULT_SUFFIXES or path.name == "study.json"
    return path.is_file() and not is_result


def _take_config(options: Namespace) -> Path | None:
    configs = [target for target in options.targets if _is_config(target)]
    if len(configs) > 1:
        raise InputError(f"{' and '.join(configs)} are both configs. Name one, and add others with --configfile.")
    options.targets = [target for target in options.targets if target not in configs]
    return Path(configs[0]) if configs else None


def _slurm_profiles(user_arguments: list[str]) -> list[str]:
    """Our profile, then the site's, since later ones win. Snakemake drops the site's as soon as another is named."""
    if not find_spec("snakemake_executor_plugin_slurm"):
        raise InputError("--slurm needs the SLURM plugin. Run: pip install snakemake-executor-plugin-slurm")
    profiles = ["--profile", str(PROFILES / "slurm")]
    user_names_one = any(argument.partition("=")[0] == "--profile" for argument in user_arguments)
    site = os.environ.get("SNAKEMAKE_PROFILE")
    if site and site != "none" and not user_names_one:
        profiles += ["--profile", site]
    return profiles


def _take_plan(options: Namespace) -> Plan:
    """Plan the study, and take its configs out of `options`. Snakemake would misread some that we accept."""
    config = _take_config(options)
    more_files = [Path(path) for path in options.configfile or []]
    if options.directory:
        config = config.absolute() if config else None
        more_files = [path.absolute() for path in more_files]
        Path(options.directory).mkdir(parents=True, exist_ok=True)
        os.chdir(options.directory)
    plan = plan_from(config, options.config or [], more_files, choose_workers(options))
    model = plan.study.config.model
    if model and not plan.study.searches and (lacking := sorted({"critical", "scaling"}.intersection(options.targets))):
        raise InputError(
            f"the target {lacking[0]} belongs to Curie-Weiss, and the model is {model.name}. "
            "Remove it, or set critical.between."
        )
    options.config = None
    options.configfile = []
    options.directory = None
    return plan


def _has_any(options: Namespace, names: str) -> bool:
    return any(getattr(options, name, None) for name in names.split())


def _print_closing(words: ClosingWords, results: Path) -> None:
    print(*words.lines, sep="\n")
    for warning in words.warnings:
        print(f"Warning: {warning}")
    in_python = f"pqcore.open_study({str(results)!r})"
    if words.report:
        print(f"Open {words.report}, or in Python: {in_python}")
    elif words.is_checked:
        print(f"In Python: {in_python}")


def run(arguments: Namespace) -> None:
    """Run the workflow."""
    started = time.monotonic()
    profiles = _slurm_profiles(arguments.further) if arguments.slurm else []
    parser, options = parse_options(profiles, arguments.further, shows_remarks=arguments.snakemake_output)
    plan = _take_plan(options)
    wants_own_output = arguments.snakemake_output or _has_any(options, _OWN_OUTPUT)
    if is_dry(options) and not wants_own_output and not _has_any(options, _CHOICE_OF_JOBS):
        print_status(plan)
        return
    if not is_dry(options):
        plan = replayed_plan(plan, arguments.servers, meanwhile=import_the_rest)
    display = None if is_dry(options) or wants_own_output else ProgressDisplay()
    outcome = run_workflow(parser, options, plan, display, arguments.servers)
    if not outcome.succeeded:
        failure = "the run did not finish; the cause is above. Finished tables are kept for the next run."
        raise StudyError(failure + way_back(plan.results))
    if display:
        _print_closing(closing_words(plan, outcome.jobs, time.monotonic() - started), plan.results)
