"""A plan put to the plant."""

from dataclasses import replace

import numpy as np

from cogenloop.analysis.judging.times import to_seconds
from cogenloop.domain.plan import Plan
from cogenloop.domain.profile import Profile
from cogenloop.jobs.controller_specs import ControllerSpec
from cogenloop.jobs.execution import Storage
from cogenloop.verbs.repairs import replay_as_far_as_it_goes


def executed(plan: Plan, spec: ControllerSpec, progress: bool) -> Plan:
    """With the plant's verdict, as `validate` would give it. An execution that breaks off does not cost the plan."""
    if plan.status == "infeasible":
        return replace(plan, holds=False)
    edges_s = np.append(to_seconds(spec.scenario.time, plan.schedule.index), spec.scenario.time.duration_s)
    schedule = {
        str(key): Profile(edges_s.astype(float), column.to_numpy(float)) for key, column in plan.schedule.items()
    }
    result = replay_as_far_as_it_goes(spec.scenario, schedule, spec.name, Storage(), progress)
    return replace(plan, holds=result.verdict.holds, executed=result)
