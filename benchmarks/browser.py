"""Starts Chromium for the page's benchmark and tests."""

import shutil
from typing import Any


def launch(playwright: Any) -> Any:
    """The system's Chromium, or else Playwright's own."""
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    return playwright.chromium.launch(executable_path=found)
