"""The examples of the README and the manual run as printed, and their links lead somewhere.

A page's blocks run in order, in one namespace and one empty folder:
- ```python is executed.
- A block with title="NAME" is saved under that name, for the examples after it.
- In ```bash, ```sh and ```console, each line that starts with `geofik` must succeed.
- In ```console, what follows `$ geofik ...` must be its output. It may then be an error.
"""

import re
import shlex
import subprocess
from collections import Counter
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from geofik_command import DEADLINE, GEOFIK, environment, running_viewer

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/*.md")])
FENCE = re.compile(r"^( *)```(\w*)([^\n]*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r'\]\(([^)\s]+)[^)]*\)|(?:src|href)="([^"]+)"|^\[[^]]+\]: (\S+)', re.MULTILINE)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_page(page):
    text = page.read_text(encoding="utf-8")
    namespace = {"__name__": "__main__"}
    for block in FENCE.finditer(text):
        indent, language, attributes, code = block.groups()
        code = re.sub(f"(?m)^{indent}", "", code)
        if title := re.search(r'title="([\w.-]+)"', attributes):
            Path(title[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            lines_above = "\n" * text.count("\n", 0, block.start(4))  # for tracebacks
            exec(compile(lines_above + code, str(page), "exec"), namespace)
        elif language in ("bash", "sh", "shell", "console"):
            for command, output in geofik_commands(code, prompted=language == "console"):
                run_command(command, output)


def geofik_commands(code, prompted):
    code = code.replace("\\\n", "")
    for entry in re.split(r"(?m)^\$ ", code)[1:] if prompted else code.splitlines():
        command, _, output = entry.partition("\n")
        if command := re.match(r"(?:scripts/env )?geofik (.*)", command):
            yield command[1], output.strip()


def run_command(arguments, expected):
    words = shlex.split(arguments, comments=True)
    if words[0] == "plot" or "--plot" in words:
        pytest.importorskip("matplotlib")
    if words[0] == "view":
        pytest.importorskip("viser")
        pytest.importorskip("yourdfpy")
        with running_viewer(*words[1:]):
            return
    result = subprocess.run(
        ["bash", "-o", "pipefail", "-c", f"{shlex.join(GEOFIK)} {arguments}"],
        env=environment(),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=DEADLINE,
    )
    report = f"geofik {arguments}\n{result.stdout}"
    assert (result.returncode != 0) == expected.startswith("geofik: "), report
    if expected:
        assert result.stdout.split() == expected.split(), report


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ +(.*)", prose(page))
    slugs = Counter(re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings)
    return {f"{slug}-{n}" if n else slug for slug, count in slugs.items() for n in range(count)}


def broken_links(page):
    broken = []
    for groups in LINK.findall(re.sub(r"`[^`\n]+`", "code", prose(page))):
        link = urlsplit("".join(groups))
        target = page.parent / unquote(link.path) if link.path else page
        if not link.scheme and (
            not target.exists()
            or (link.fragment and target.suffix == ".md" and link.fragment not in anchors(target))
        ):
            broken.append(link.geturl())
    return broken


@pytest.fixture
def scratch_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "page.md"


@each_page
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    run_page(page)


@each_page
def test_relative_links_resolve(page):
    assert broken_links(page) == []


def test_readme_lists_every_page():
    readme = prose(ROOT / "README.md")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme] == []


@pytest.mark.parametrize(
    "text",
    [
        "```python\nx = 1\n```\n- item\n  ```python\n  assert x == 2\n  ```",
        "```bash\ngeofik fk \\\n  0 0 0\n```",
        "```console\n$ geofik --version\nsomething else\n```",
    ],
)
def test_a_wrong_example_is_caught(scratch_page, text):
    scratch_page.write_text(text)
    with pytest.raises(AssertionError):
        run_page(scratch_page)


def test_a_broken_link_is_caught(scratch_page):
    scratch_page.write_text("# A `b`\n[x](#a-b) [x](page.md#c) ![x](no.png) [x](https://a.example)")
    assert broken_links(scratch_page) == ["page.md#c", "no.png"]
