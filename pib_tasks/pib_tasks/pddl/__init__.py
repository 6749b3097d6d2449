"""Symbolic planning: PDDL domains and problems, and plans for them. It needs no robot or ROS."""

from pib_tasks.pddl.domain import Domain
from pib_tasks.pddl.logic import Fact
from pib_tasks.pddl.planning import ImpossibleGoalError, find_plan
from pib_tasks.pddl.problem import Problem, Step

__all__ = ["Domain", "Fact", "ImpossibleGoalError", "Problem", "Step", "find_plan"]
