"""The cards of primary endpoints, leads and responders, for each kind of question."""

from dataclasses import replace

import numpy as np
import pytest
from report.studies import read_table

from skewgate.storage.findings import read_findings
from skewgate.study.contrast_settings import Contrast

EFFECTOR = "effector $x^$/<u>"
RISE = {"from": "24", "to": "26"}
# For each contrast: its keys, and what the card of its primary endpoint says.
CELLS = "effector $x^$/<u> cells (CD45RA+ CD27−)"
ASKED = {
    "<i>rise": (RISE, "% of helper cells, from 24 to 26, in 12 of 12 patients."),
    "arms": (
        RISE | {"by": "<b>arm"},
        "no clear difference between <u>a and $b^ in the change from 24 to 26: from ",
    ),
    "sites": (
        {"between": "<b>arm", "by": "site", "at": "24"},
        "no clear interaction of <b>arm and site at 24, as a share of helper cells.",
    ),
    "titre": (RISE | {"with": "<i>titre"}, "from 24 to 26 goes with higher <i>titre."),
    "life": ({"until": "<u>days", "event": "died", "at": "26"}, "at 26 goes with longer survival"),
}


@pytest.fixture
def asked(trial, resized):
    """Twelve patients, whose outcomes follow their effector cells and whose arms are alike."""
    shares = {
        (row["patient"].lstrip("'"), row["time"]): float(row["proportion"])
        for row in trial.table("phenotypes")
        if row["phenotype"] == EFFECTOR
    }
    pairs = [row for row in trial.study.samples if row.time != "28" and "img" not in row.patient]
    rows = []
    for copy in range(4):
        for row in pairs[:6]:
            before, after = (shares[row.patient, time] for time in ("24", "26"))
            rise = np.log(after / before)
            columns = {
                "<b>arm": ("<u>a", "$b^")[copy % 2],
                "site": "xy"[copy // 2],
                "<i>titre": f"{5000 * rise + 40 * copy:.0f}",
                "<u>days": f"{1000 * after * (1 + 0.2 * copy):.4f}",
                "died": "yes",
            }
            rows.append(replace(row, patient=f"{row.patient}{copy}", columns=columns))
    keys = {name: own | {"primary": [EFFECTOR]} for name, (own, _) in ASKED.items()}
    contrasts = {name: Contrast(**own) for name, own in keys.items()}
    return resized(rows, contrasts=contrasts, settings=trial.study.settings | {"contrasts": keys})


def test_each_question_has_its_card_in_words_that_stay_text(asked, visit):
    tab, cards = visit(asked), read_findings(asked)["cards"]
    shown = tab.locator("#headlines .found")
    said = shown.all_text_contents()
    for name, (_, claim) in ASKED.items():
        own = [text for text, card in zip(said, cards, strict=True) if card["contrast"] == name]
        assert any(claim in text and "primary endpoint" in text for text in own), own
    assert tab.locator("img, b, u, .found i").count() == 0

    primary = [card["primary"] for card in cards]
    assert primary == sorted(primary, reverse=True), "they come first, whatever they show"
    assert tab.locator("#headlines figure").count() == len(cards), "and each has its figure"
    marked = ["clear" in card.get_attribute("class").split() for card in shown.all()]
    assert marked == [card["clear"] for card in cards] and not all(marked)
    cut_off = "all => all.filter(each => each.scrollWidth > each.clientWidth).length"
    assert tab.eval_on_selector_all("#headlines figure", cut_off) == 0

    last = len(cards)
    tab.eval_on_selector_all("#headlines details", "all => all.forEach(each => each.open = true)")
    tab.press(f"[data-finding='{last}']", "Enter")
    assert tab.locator(".figures > div:visible").get_attribute("id") == f"finding-{last}"
    tab.go_back()
    assert tab.locator(".figures > div:visible").get_attribute("id") == "finding-1"
    tab.click("#finding-1 .to-cells")
    assert EFFECTOR in tab.inner_text("dialog[open] h2")

    (called,) = (
        rate
        for rate in read_table(asked / "response_rates.tsv")
        if (rate["contrast"], rate["name"], rate["group"]) == ("<i>rise", EFFECTOR, "all")
    )
    assert int(called["responders"]) > 6
    assert f"{called['responders']} of 12 patients respond" in tab.inner_text("#responders")
    assert "Change, points" not in tab.inner_text(".contrast:has(h2:has-text('life'))")
