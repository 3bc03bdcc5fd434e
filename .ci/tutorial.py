"""Write the plugin tutorial's files into this folder, and print its commands."""

import re
import sys
from pathlib import Path

page = Path(sys.argv[1]).read_text(encoding="utf-8")
blocks = re.findall(r"^```\w+\n(.*?)^```", page, re.M | re.S)


def block(marker: str) -> str:
    (found,) = [code for code in blocks if marker in code]
    return found


Path("stressfit_chen.py").write_text(block("class Chen(") + block("@hookimpl"), encoding="utf-8")
Path("pyproject.toml").write_text(block("[build-system]"), encoding="utf-8")
Path("test_chen.py").write_text(block("def test_conformance"), encoding="utf-8")
print(block("pip install"))
