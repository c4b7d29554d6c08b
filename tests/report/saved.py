"""A figure as its Save button gives it."""

import re
from xml.etree import ElementTree


def saved_text(tab, holder):
    """The words of the file, which must be SVG."""
    tab.wait_for_timeout(120)  # Chromium drops the eleventh download within a second
    with tab.expect_download() as download:
        tab.click(f"{holder} + .saving .save")
    root = ElementTree.parse(download.value.path()).getroot()
    assert root.tag == "{http://www.w3.org/2000/svg}svg"
    words = " ".join(" ".join(text.text or "" for text in root.iterfind(".//{*}text")).split())
    assert not re.search(r"\b(undefined|NaN|null)\b", words), words
    return words
