import sys

import pytest
from study.trials import Trial

from skewgate.cli import main


@pytest.fixture
def trial(tmp_path):
    """One patient at two visits, with nothing wrong."""
    trial = Trial(tmp_path / "study")
    trial.write_events("a.csv", seed=1)
    trial.write_events("b.csv", seed=2)
    trial.write_sheet(("P1", "W2", "a.csv", "drug"), ("P1", "W10", "b.csv", "drug"), extra=["arm"])
    trial.set()
    return trial


@pytest.fixture
def skewgate(monkeypatch, capsys):
    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["skewgate", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, "".join(capsys.readouterr())

    return call
