import re
import runpy
import shutil
from pathlib import Path

import vsr

ROOT = Path(__file__).parents[1]
API = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")


def test_the_command_line_reference_is_current():
    script = runpy.run_path(str(ROOT / "scripts" / "make_cli_reference.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["reference"](), "run scripts/make_cli_reference.py"


def test_the_api_examples_run_and_print_what_they_say(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "samples", tmp_path / "samples")
    monkeypatch.chdir(tmp_path)
    examples = "\n".join(re.findall(r"```python\n(.*?)```", API, re.DOTALL))
    exec(examples, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", examples)
    assert (tmp_path / "large.mp4").is_file()


def test_every_public_name_has_its_documentation():
    assert [name for name in vsr.__all__ if name not in API] == []
