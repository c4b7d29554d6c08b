""".findings.json: the driver's output as the report reads it, with every digit."""

import json
from pathlib import Path
from typing import Any

from skewgate.errors import SkewgateError
from skewgate.storage.files import atomic

NAME = ".findings.json"


def write_findings(contents: dict[str, Any], results: Path) -> None:
    with atomic(results / NAME) as partial:
        partial.write_text(
            json.dumps(contents, separators=(",", ":"), default=lambda x: x.item()),
            encoding="utf-8",
        )


def read_findings(results: Path) -> dict[str, Any]:
    try:
        return json.loads((results / NAME).read_bytes())
    except (OSError, ValueError):
        raise SkewgateError(
            f"{results / NAME}: damaged. Delete it and run again to make it anew."
        ) from None
