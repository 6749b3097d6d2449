"""pib task"""

import argparse
from typing import TYPE_CHECKING

from pib_client.cli.connection import add_settings, given_settings, is_attaching, load_profile
from pib_client.cli.grasping import add_table_flags, at_the_table
from pib_client.cli.terminal import warn
from pib_core.errors import InputError
from pib_tasks.settings import TaskSettings

if TYPE_CHECKING:
    from pib_tasks.pddl import Step


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("domain", nargs="?", metavar="DOMAIN", help="Any PDDL, with --dry-run")
    parser.add_argument("problem", nargs="?", metavar="PROBLEM")
    parser.add_argument("--goal", help='For the table, such as "(and (on red blue) (in pen rack))"')
    add_settings(parser, TaskSettings, "planner")
    add_table_flags(parser)


def run(options: argparse.Namespace) -> None:
    settings = TaskSettings().changed(given_settings(options, TaskSettings))
    if options.goal is None or options.domain:
        plan = _plan_files(options, settings)
    elif options.scene and (options.dry_run or not is_attaching(options)):
        plan = _plan_scene(options, settings)  # A goal that cannot be met starts no node.
    elif options.dry_run:
        plan = _plan_running(options, settings)
    if options.dry_run:
        print("".join(f"{step}\n" for step in plan), end="")
    else:
        _achieve(options, settings)


def _plan_files(options: argparse.Namespace, settings: TaskSettings) -> list["Step"]:
    from pib_tasks.pddl import Domain, Problem, find_plan

    if options.goal is not None or not options.problem:
        raise InputError("give either --goal, or a domain file and a problem file")
    if not options.dry_run:
        raise InputError("pib can act only on a --goal for its table; add --dry-run for the plan")
    return find_plan(
        Problem.load(Domain.load(options.domain), options.problem), settings.time_limit
    )


def _plan_scene(options: argparse.Namespace, settings: TaskSettings) -> list["Step"]:
    from pib_core.scene_file import load_scene
    from pib_tasks import TablePlanner

    profile = load_profile(options)
    objects = load_scene(options.scene, profile.drawing_setup().paper)
    return TablePlanner(options.goal, objects, profile).plan(objects, settings.time_limit)


def _plan_running(options: argparse.Namespace, settings: TaskSettings) -> list["Step"]:
    from pib_client import table

    with at_the_table(options) as session:
        return table.executive(session, settings).plan(options.goal)


def _achieve(options: argparse.Namespace, settings: TaskSettings) -> None:
    from pib_client import table

    with at_the_table(options) as session:
        executive = table.executive(session, settings)
        executive.tell = lambda plan: print(plan[0] if plan else "Planning", flush=True)
        try:
            executive.achieve(options.goal, options.speed)
        finally:
            warn(dict.fromkeys(executive.achievement.warnings))
    count = len(executive.achievement.steps)
    print(f"The goal is reached after {count} step{'s' * (count != 1)}.")
