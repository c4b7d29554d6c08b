"""Cox's model and the mixed model against R's survival and lme4, and when survival is counted."""

import io
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cohort.simulated_tables import arms, exact_medians, found_in, questions, sheet
from cohort.situations import survivors

from skewgate.cohort.contrasts import answer_medians
from skewgate.cohort.survival import kaplan_meier

UNTIL = {"until": "days", "event": "died", "at": "0"}
LACKING = 77


def in_r(package, script, table, folder):
    """The numbers that a script prints, with the table as `d`."""
    table.to_csv(folder / "d.csv", index=False)
    start = f"if (!require({package})) quit(status = {LACKING})\nd <- read.csv('d.csv')\n"
    done = shutil.which("Rscript") and subprocess.run(
        ["Rscript", "-"], input=start + script, cwd=folder, capture_output=True, text=True
    )
    if not done or done.returncode == LACKING:
        pytest.skip(f"R with {package} is not installed")
    assert done.returncode == 0, done.stderr
    return np.loadtxt(io.StringIO(done.stdout))


def test_cox_agrees_with_r_under_ties_covariates_delayed_entry_and_missing_values(tmp_path):
    rng = np.random.default_rng(1)
    values, age = rng.normal(size=(6, 60)), rng.integers(30, 80, 60)
    values[1], values[2, ::7], values[3] = np.exp(2 * values[1]), np.nan, 1e-4 * values[3] + 5
    columns = survivors(rng, 60, values[0] + (age - 55) / 30)
    columns |= {"age": age, "site": rng.choice(list("xyz"), 60), "drawn": 10 * rng.poisson(2, 60)}
    values[4] = rng.normal(0, 0.3, 60) - np.log(columns["days"])
    assert len(set(columns["days"][columns["died"] > 0])) < 0.75 * columns["died"].sum()
    script = """
    d <- d[d$days > d$drawn, ]
    for (x in paste0('x', 0:5)) {
      e <- d[!is.na(d[[x]]), ]; e$x <- e[[x]]
      whole <- coxph(Surv(drawn, days, died) ~ x + age + site, e)
      ratio <- anova(coxph(Surv(drawn, days, died) ~ age + site, e), whole)[2, 4]
      p <- max(ratio, summary(whole)$coefficients[1, 5])
      cat(whole$n, p, coef(whole)[1], confint(whole)[1, ], '\\n')
    }"""
    table = pd.DataFrame(columns | {f"x{n}": own for n, own in enumerate(values)})
    expected = in_r("survival", script, table, tmp_path)
    keys = UNTIL | {"since": "drawn", "adjust": ["age", "site"]}
    found = answer_medians(exact_medians(values), questions(sheet(60, 1, **columns), keys)["all"])
    assert np.c_[found.patients, found.p, found.effect] == pytest.approx(expected, rel=1e-3)


def test_kaplan_meier_agrees_with_r(tmp_path):
    rng = np.random.default_rng(2)
    columns = survivors(rng, 40) | {"drawn": 10 * rng.poisson(2, 40)}
    script = """
    curve <- survfit(Surv(drawn, days, died) ~ 1, d[d$days > d$drawn, ])
    cat(curve$time, '\\n', curve$surv, '\\n')"""
    expected = in_r("survival", script, pd.DataFrame(columns), tmp_path)
    asked = questions(sheet(40, 1, **columns), UNTIL | {"since": "drawn"})["all"]
    assert np.array(kaplan_meier(asked.survival)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("column", "entry"), [("days", 84), ("os_weeks", 12), ("followed", 0)])
def test_survival_counts_from_the_visit_that_was_measured(column, entry):
    rows = sheet(6, **{column: [10, 90, 100, 200, 300, 400]}, died=[1, 1, 0, 1, 1, 0])
    rows = [replace(row, time=["W0", "W12"][int(row.time)]) for row in rows]
    keys = {"until": column, "event": "died", "from": "W0", "to": "W12"}
    survival = questions(rows, keys)["all"].survival
    assert set(survival.entry) == {entry}
    assert survival.time.tolist() == [10] * (not entry) + [90, 100, 200, 300, 400]


def test_cells_that_go_with_a_late_sample_do_not_seem_to_prolong_life():
    rng = np.random.default_rng(3)
    columns = survivors(rng, 300) | {"drawn": rng.integers(0, 400, 300)}
    sampled = columns["days"] > columns["drawn"]
    rows = sheet(sampled.sum(), 1, **{name: own[sampled] for name, own in columns.items()})
    values = exact_medians(columns["drawn"][sampled] + rng.normal(0, 150, (400, sampled.sum())))
    assert found_in(values, questions(rows, UNTIL)["all"]) > 0.3
    assert found_in(values, questions(rows, UNTIL | {"since": "drawn"})["all"]) < 0.1


def test_cox_holds_its_level_and_has_power_in_a_small_trial():
    rng = np.random.default_rng(4)
    risk = rng.normal(size=40)
    asked = questions(sheet(40, 1, **survivors(rng, 40, risk)), UNTIL)["all"]
    noise = rng.normal(size=(2000, 40))
    assert 0.035 < found_in(exact_medians(noise), asked) < 0.07
    assert found_in(exact_medians(risk + noise[:200] / 2), asked) > 0.9


@pytest.mark.parametrize("visits", [2, 4])
def test_a_course_with_missed_visits_agrees_with_lme4(visits, tmp_path):
    rng, arm = np.random.default_rng(visits), arms(20, 40)
    values = rng.normal(0, 1, (5, 60, 1)) + rng.normal(0, 0.6, (5, 60, visits))
    values[:, 20:, -1] += 3
    values, seen = values.reshape(5, -1), rng.random(60 * visits) > 0.25
    rows = [row for row, own in zip(sheet(60, visits, arm=arm), seen, strict=True) if own]
    table = pd.DataFrame([(r.patient, r.time, r.columns["arm"]) for r in rows], columns=[*"pta"])
    script = f"""
    for (x in paste0('x', 0:4)) {{
      fit <- lmer(d[[x]] ~ a * factor(t) + (1 | p), d)
      cat(summary(fit)$coefficients['ab:factor(t){visits - 1}', 1:2], '\\n')
    }}"""
    table = table.assign(**{f"x{n}": own[seen] for n, own in enumerate(values)})
    estimate, error = in_r("lme4", script, table, tmp_path).T
    asked = questions(rows, {"over": list(map(str, range(visits))), "by": "arm"})["b - a"]
    found = answer_medians(exact_medians(values[:, seen]), asked)
    # The correlation comes from a grid, and the error from the patients' own scatter.
    assert (found.effect[:, 0] - estimate) / error == pytest.approx(0, abs=0.1)
    reach = {2: 2.05, 4: 2.55}[visits] * error  # widened for the choice among the later visits
    assert np.mean((found.effect[:, 2] - found.effect[:, 0]) / reach) == pytest.approx(1, abs=0.12)
