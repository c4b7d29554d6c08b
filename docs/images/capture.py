"""Take the manual's pictures: capture.py DATA, after running the worked studies in that folder."""

import io
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

WIDTH = 1200


def main(data: str) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": WIDTH, "height": 1100})

        def visit(study: str) -> None:
            tab.goto(Path(data, study, "results", "report.html").resolve().as_uri())
            tab.add_style_tag(content="nav { position: static }")

        def save(name: str, part: str, height: int = 1100) -> None:
            """With a palette, which makes the file a third of the size."""
            image = Image.open(io.BytesIO(tab.locator(part).first.screenshot())).convert("RGB")
            image = image.crop((0, 0, image.width, min(image.height, height)))
            small = image.quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
            small.save(Path(__file__).with_name(f"{name}.png"), optimize=True)

        def open_cells() -> None:
            tab.locator(".to-cells:visible").first.click()

        visit("lung")
        save("lung-tree", "#tree-table", height=540)
        open_cells()
        tab.select_option("#path-sample", label="p60 at tumour")
        save("lung-gates", "#path")
        tab.keyboard.press("Escape")
        tab.locator(".found", has_text="Exhausted").first.locator(".claim").click()
        save("lung-findings", ".findings")
        open_cells()
        save("lung-cells", "#evidence-cells", height=232)

        visit("ics")
        save("ics-responders", "#responders-1")
        open_cells()
        tab.select_option("#evidence-across", label="IL-2")
        save("ics-cells", "#evidence-cells")

        visit("gbm")
        save("gbm-survival", "#finding-1")


if __name__ == "__main__":
    main(*sys.argv[1:])
