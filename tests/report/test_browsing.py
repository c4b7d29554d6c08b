"""The report as it is browsed: with Back, by keyboard and on a phone."""

import pytest
from report.tree_rows import address, id_of, row_of, rows_shown

SEEN = """() => ({
    controls: [...document.querySelectorAll("select, input")]
        .filter((x) => x.checkVisibility()).map((x) => [x.id, x.value, x.checked]),
    pictures: [...document.querySelectorAll(".plot, table")]
        .filter((x) => x.checkVisibility())
        .map((x) => x.innerHTML.replace(/tabindex="-?\\d"/g, "")),
})"""


def test_back_forward_and_a_sent_link_give_the_same_view(trial, visit):
    tab = visit(trial.results)
    views = [tab.evaluate(SEEN)]
    for act in (
        lambda: tab.select_option("#effect", label="<i>stop: placebo"),
        lambda: tab.fill("#search", "memory"),
        lambda: tab.select_option("#patient", label="NA"),
        lambda: tab.select_option("#up", label="SSC-A"),
        lambda: tab.click("#sample-nodes .picks >> nth=0"),
        lambda: tab.click("#tree-holder .label >> nth=2"),
        lambda: tab.click("#path-after"),
    ):
        act()
        views.append(tab.evaluate(SEEN))
        assert views[-1]["pictures"] != views[-2]["pictures"]
    link = tab.url
    for view in views[-2::-1]:
        tab.go_back()
        assert tab.evaluate(SEEN) == view
    for view in views[1:4]:
        tab.go_forward()
        assert tab.evaluate(SEEN) == view
    tab.goto("about:blank")
    tab.go_back()
    assert tab.evaluate(SEEN) == views[3], "after another page"
    tab.goto("about:blank")
    tab.goto(link)
    assert tab.evaluate(SEEN) == views[-1]


def test_a_link_from_another_run_says_what_is_not_here(trial, visit):
    tab = visit(trial.results, address(node="T99", sample="<b>gone", x="CD99", effect="none"))
    assert "no node T99" in tab.inner_text("#tree") and not tab.is_visible("#node")
    assert "no sample <b>gone" in tab.inner_text("#samples")
    assert tab.locator("#density .cells").count()


def test_the_controls_work_in_a_preview_that_cannot_change_its_address(trial, visit):
    tab = visit(trial.results)
    tab.set_content('<iframe sandbox="allow-scripts" width="1200" height="700"></iframe>')
    page = (trial.results / "report.html").read_text(encoding="utf-8")
    tab.eval_on_selector("iframe", "(frame, page) => { frame.srcdoc = page; }", page)
    preview = tab.frame_locator("iframe")
    preview.locator("#patient").select_option(label="NA")
    assert preview.locator("#sample-name").inner_text() == "Patient NA, visit 24"


def test_typed_names_keep_the_next_click_and_outlast_leaving_the_page(trial, visit):
    tab, naive = visit(trial.results, address(naming="yes")), id_of(trial, "naive CD8 T")
    tab.get_by_label("Name of L3", exact=True).press_sequentially("mine")
    tab.locator(f'#tree-holder [data-key="{naive}"] .label').click(delay=30)
    assert tab.inner_text("#node-title").startswith("naive CD8 T")
    tab.keyboard.press("Escape")
    tab.wait_for_url(lambda url: "node=" not in url)
    tab.goto("about:blank")
    tab.go_back()
    assert tab.get_by_label("Name of L3", exact=True).input_value() == "mine"
    assert "mine: [L3]" in tab.inner_text("#names-block")
    assert "mine" in row_of(tab, "L3").locator("text").all_text_contents()

    stem = "Antigen-experienced " * 5
    for node, middle in [("T1", "one"), ("T3", "two")]:
        tab.get_by_label(f"Name of {node}", exact=True).fill(f"{stem}{middle} {stem}cell")
        lines = row_of(tab, node).locator(".label text[font-weight]").all_text_contents()
        assert "".join(lines).startswith(f"{stem}{middle} {stem}cell"), "a long name is not cut"
        label, share = (
            row_of(tab, node).locator(x).bounding_box() for x in (".label", ".of-parent")
        )
        assert label["x"] + label["width"] < share["x"]


@pytest.mark.parametrize("squares", ["tests", "levels"])
def test_a_state_markers_square_opens_its_test_which_goes_with_the_axes(trial, visit, squares):
    tab, node = visit(trial.results, address(states=squares)), id_of(trial, "CD4 T")
    row_of(tab, node).locator(".square", has_text="SSC-A").click()

    def p_values(of):
        wanted = [r for r in trial.table("findings") if (r["node"], r["of"]) == (node, of)]
        shown = tab.locator("#chosen-tests tr:has(td) > :nth-last-child(2)").all_inner_texts()
        return sorted(map(float, shown)) == pytest.approx(
            sorted(float(row["p_adjusted"]) for row in wanted), rel=0.05
        )

    assert tab.inner_text("#node-feature :checked") == "Median SSC-A"
    assert tab.inner_text("#evidence-up :checked") == "SSC-A" and p_values("")
    tab.select_option("#evidence-up", label="CD27")
    assert tab.inner_text("#node-feature :checked") == "% of T cell" and p_values("parent")
    assert "SSC-A" not in tab.text_content("#test-summary") and not tab.locator(".median").count()
    tab.select_option("#evidence-across", label="SSC-A")
    assert "Median SSC-A" in tab.text_content("#node-values") and p_values("")


def test_the_page_stays_put_behind_a_node_whose_dots_have_one_size(trial, visit):
    tab = visit(trial.results)
    row_of(tab, id_of(trial, "naive CD4 T")).locator(".label").click()
    before = tab.evaluate("scrollY")
    for x in (5, 640):  # beside the node, and over it past its end
        tab.mouse.move(x, 400)
        tab.mouse.wheel(0, 5000)
        tab.mouse.wheel(0, 500)
    tab.wait_for_function("() => document.querySelector('#node').scrollTop > 0")
    tab.keyboard.press("PageDown")
    dots = tab.eval_on_selector_all(
        "#evidence-cells .cells",
        "all => all.map(x => [x.getAttribute('d').length, x.getAttribute('stroke-width')])",
    )
    counts, sizes = zip(*dots, strict=True)
    assert min(counts) < 0.8 * max(counts) and len(set(sizes)) == 1
    tab.click("#node-close")
    assert not tab.is_visible("#node") and tab.evaluate("scrollY") == before > 0


def test_a_pick_with_no_cells_here_leaves_the_colours_and_can_be_undone(trial, visit):
    absent = next(row for row in trial.table("nodes") if row["cells"] == "0")
    keys = address(sample=f"{absent['patient']} at {absent['time']}", picked=absent["node"])
    tab = visit(trial.results, keys.replace("#tree", "#samples"))
    colours = tab.locator("#density .cells").count()
    assert colours > 3 and f"No cell of {absent['node']}" in tab.inner_text("#picks")
    tab.click("#sample-nodes .picks >> nth=-1")
    assert tab.locator("#density .others").count()
    tab.click("#unpick")
    assert tab.locator("#density .cells").count() == colours and not tab.is_visible("#picks")


def test_the_tree_its_squares_and_a_samples_rows_are_reached_by_keyboard(trial, visit):
    tab = visit(trial.results)
    shown, press = rows_shown(tab), tab.keyboard.press

    def focused():
        return tab.evaluate("document.activeElement.closest('[data-key]')?.dataset.key")

    tab.focus("#naming")
    press("Tab")
    press("ArrowDown")
    assert focused() == shown[1] == id_of(trial, "helper")
    press("ArrowLeft")
    assert len(rows_shown(tab)) < len(shown) and focused() == shown[1]
    for key in ("ArrowRight", "ArrowRight", "ArrowRight", "ArrowRight", "ArrowDown", "Enter"):
        press(key)
    assert tab.inner_text("#node-title").startswith("effector")
    assert tab.inner_text("#node-feature :checked") == "Median SSC-A"
    press("Escape")
    assert focused() == shown[2]
    press("Tab")
    assert not tab.evaluate("document.activeElement.closest('#tree-holder')"), "it is one stop"

    tab.focus("#sample-nodes button >> nth=0")
    press("Space")
    assert "Picked out: helper" in tab.inner_text("#picks") and focused() == shown[1]


def test_on_a_phone_all_of_the_navigation_and_of_a_node_is_on_screen(trial, visit):
    tab = visit(trial.results)
    tab.set_viewport_size({"width": 320, "height": 640})
    tab.wait_for_function("() => document.documentElement.scrollWidth <= 320")
    for link in tab.locator("nav a, nav .badge").all():
        box = link.bounding_box()
        assert box["x"] >= 0 and box["x"] + box["width"] <= 320
    tab.click("nav >> text=Tree")
    tree, share = (tab.locator(x).last.bounding_box() for x in ("#tree-holder", ".of-parent"))
    assert share["x"] + share["width"] <= tree["x"] + tree["width"], "no share loses a digit"
    lines = '() => layWords([["x".repeat(9), {}], ["a CD45RA+CD27+", {}]], 130).pieces'
    assert [piece["text"] for piece in tab.evaluate(lines)][1:] == ["a ", "CD45RA+CD27+"]
    row_of(tab, id_of(trial, "CD4 T")).locator(".label").click()
    assert tab.eval_on_selector(
        "#node", "x => x.scrollWidth <= x.clientWidth && x.offsetWidth <= 320"
    )
