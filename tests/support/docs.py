"""The code blocks of the docs, so that tests can run them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def blocks(page, label):
    """The blocks that open with exactly ```label."""
    return re.findall(rf"^```{label}\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)
