"""Changes to what Snakemake prints."""

import json
import logging
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from skewgate.errors import SkewgateError
from skewgate.runs.lookup import Plan

_LOGGER = logging.getLogger("snakemake.logging")
_CHATTER = ("Select jobs", "Execute ", "Finished jobid", "RuleException", "Activating conda")


def show_params(plan: Plan) -> None:
    """Add each job's params to its entry. Snakemake prints them only where they have changed."""

    def add(record: Any) -> bool:
        if hasattr(record, "reason") and hasattr(record, "wildcards"):
            with suppress(SkewgateError):  # a rule such as `all`, which has no step
                params = plan.job(record.rule_name, record.wildcards)["params"]
                record.reason += f"\n    params: {json.dumps(params, ensure_ascii=False)}"
        return True

    _LOGGER.addFilter(add)


def explain_forced(reasons: Mapping[str, str]) -> None:
    """Say why, by output, of the jobs that Snakemake only knows to be forced."""

    def explain(record: Any) -> bool:
        if hasattr(record, "reason") and hasattr(record, "output"):
            for name in reasons.keys() & set(map(str, record.output)):
                record.reason = record.reason.replace("Forced execution", reasons[name])
        return True

    _LOGGER.addFilter(explain)


def hush(workflow: Any) -> None:
    """Where rules are quiet, drop the chatter, and a count of steps that ignores their lengths."""

    def is_news(record: Any) -> bool:
        return not (hasattr(record, "done") or str(record.msg).startswith(_CHATTER))

    if any(kind.name == "RULES" for kind in workflow.output_settings.quiet or ()):
        _LOGGER.addFilter(is_news)
