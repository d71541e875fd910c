"""The README's example runs, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
README = (ROOT / "README.md").read_text("utf-8")


def test_the_example_prints_the_effect_that_the_text_quotes(tmp_path):
    example = re.search(r"```python\n(.*?)```", README, re.DOTALL)[1]
    done = subprocess.run(
        [sys.executable, "-c", example], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    printed = [f"{-float(number):.1f}" for number in done.stdout.splitlines()[1].split()[1:5]]
    quoted = re.search(r"is ([\d.]+) packs.*?interval (-?[\d.]+) to ([\d.]+)", README, re.DOTALL).groups()
    assert quoted == (printed[0], printed[3], printed[2])
    assert (tmp_path / "prop99.png").read_bytes().startswith(b"\x89PNG")


def test_links():
    links = re.findall(r"\]\((?!http)([^)#]+)", README)
    assert links and not [link for link in links if not (ROOT / link).exists()]
