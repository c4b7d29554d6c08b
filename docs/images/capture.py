"""Take the pictures of the docs from two reports: capture.py EXAMPLE.html BCRXL.html"""

import io
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright


def save(picture: bytes, name: str) -> None:
    """With a palette, which makes the file a third of the size."""
    image = Image.open(io.BytesIO(picture)).convert("RGB")
    small = image.quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(Path(__file__).with_name(f"{name}.png"), optimize=True)


def main(example: str, bcrxl: str) -> None:
    """The second report is that of docs/bcrxl.md, with its types named."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1200, "height": 1010})

        def top(name: str, below: str) -> None:
            box = tab.locator(below).first.bounding_box()
            clip = {"x": 0, "y": 0, "width": 1200, "height": box["y"] + box["height"] + 5}
            save(tab.screenshot(clip=clip), name)

        def evidence(name: str, finding: str) -> None:
            tab.locator(".found", has_text=finding).first.locator("[data-lead]").click()
            save(tab.locator("#evidence").screenshot(), name)
            tab.keyboard.press("Escape")

        tab.goto(Path(example).resolve().as_uri())
        top("report", "#headlines .found")
        evidence("evidence", "share rises")
        tab.goto(Path(bcrxl).resolve().as_uri())
        top("bcrxl-findings", "#headlines")
        evidence("bcrxl-evidence", "pS6 rises")
        tab.add_style_tag(content="nav { position: static }")
        parts = {"types": "#type-table", "map": "#maps .panels", "states": "#state-grid svg"}
        for name, part in parts.items():
            save(tab.locator(part).screenshot(), f"bcrxl-{name}")
        tab.select_option("#ridge-marker", label="CD20")
        save(tab.locator("#ridges").screenshot(), "bcrxl-cd20")


if __name__ == "__main__":
    main(*sys.argv[1:])
