"""A sample's remembered readings. They only save time: any that do not fit are ignored."""

from pathlib import Path

import numpy as np

from skewgate.storage.files import UNREADABLE, atomic


def write_readings(path: Path, fingerprint: str, answers: dict[str, np.ndarray]) -> None:
    """Save them under a fingerprint of the cells and labels that they were read from."""
    with atomic(path) as partial, partial.open("wb") as target:
        np.savez_compressed(
            target,
            questions=[fingerprint, *answers],
            ends=np.cumsum([len(answer) for answer in answers.values()], dtype=int),
            numbers=np.concatenate([[], *answers.values()]),
        )


def read_readings(path: Path, fingerprint: str) -> dict[str, np.ndarray]:
    try:
        with np.load(path) as saved:
            found, *questions = saved["questions"].tolist()
            answers = np.split(saved["numbers"], saved["ends"])[:-1]
        return dict(zip(questions, answers, strict=True)) if found == fingerprint else {}
    except UNREADABLE:
        return {}
