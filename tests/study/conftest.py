import pytest
from study.trials import Trial


@pytest.fixture
def trial(tmp_path):
    """One patient at two visits, with nothing wrong."""
    trial = Trial(tmp_path / "study")
    trial.write_events("a.csv", seed=1)
    trial.write_events("b.csv", seed=2)
    trial.write_sheet(("P1", "W2", "a.csv", "drug"), ("P1", "W10", "b.csv", "drug"), extra=["arm"])
    trial.set()
    return trial
