"""A step's results may only change together with its algorithm version."""

import pytest
from golden import golden_studies
from golden.golden_studies import STEPS, moved_steps, pinned_version

from skewgate.gating import tuning
from skewgate.version import ALGORITHM_VERSIONS

pytestmark = pytest.mark.xdist_group("golden")
PIN = "run python tests/golden/golden_studies.py"


@pytest.mark.parametrize("step", STEPS)
def test_results_change_only_with_the_version(step):
    assert pinned_version(step) == ALGORITHM_VERSIONS[step], f"{step} has a new version: {PIN}."
    assert step not in moved_steps(), (
        f'The results of {step} have changed. If that is meant, raise ALGORITHM_VERSIONS["{step}"] '
        f"in src/skewgate/version.py, so that no study mixes old and new results, and {PIN}."
    )


def test_a_changed_constant_is_noticed_and_laid_on_its_step(monkeypatch):
    monkeypatch.setattr(tuning, "SUBSAMPLE_CELLS", 20)
    monkeypatch.setattr(golden_studies, "STUDIES", golden_studies.STUDIES[:4])
    monkeypatch.setattr(golden_studies, "run_study", golden_studies.run_study.__wrapped__)
    assert moved_steps() == {"gate"}
