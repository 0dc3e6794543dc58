import os
import re
import shlex
from pathlib import Path

import pytest

from egg_stream.core.device import load_device

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", ["README.md", "docs/commands.md"])
def test_the_python_examples_run(page, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    for code in blocks(page, "python"):
        exec(code, {})
    assert "-0.01" in capsys.readouterr().out


def test_the_readmes_commands_run(run_command, tmp_path):
    lines = [line for block in blocks("README.md", "sh") for line in block.splitlines()]
    commands = [
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith("egg-stream")
    ]
    assert len(commands) >= 4
    for arguments in commands:
        ran = run_command(*arguments, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)})
        assert ran.returncode == 0, ran.stderr
    assert (tmp_path / "study.html").exists()


def test_the_example_profile_loads(tmp_path):
    (tmp_path / "belt.toml").write_text(*blocks("docs/devices.md", "toml"), encoding="utf-8")
    assert load_device(tmp_path / "belt.toml").n_channels == 4


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    targets = [(page.parent / path if path else page, anchor) for path, anchor in links]
    assert [t for t, a in targets if not t.exists() or (a and a not in anchors(t))] == []
