"""Every command and program in the README and the manual runs, and every link leads somewhere."""

import re
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from support.common import ROOT, missing
from support.manual import Session, blocks_of

import canonica_cas

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WITH_CODE = [page for page in PAGES if any(blocks_of(page.read_text()))]


@contextmanager
def local_cluster(**resources):
    """Stands in for Slurm: a Dask cluster of one worker in this process."""
    try:
        from distributed import LocalCluster
    except ImportError:
        missing("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        yield SimpleNamespace(
            scheduler_address=cluster.scheduler_address,
            scale=lambda jobs: None,
            wait_for_workers=lambda count: cluster.wait_for_workers(1),
        )


def follow(text, name, folder, monkeypatch):
    session = Session(folder, monkeypatch)
    for block in blocks_of(text):
        session.run(block, name)


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_the_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "dask_jobqueue", SimpleNamespace(SLURMCluster=local_cluster))
    follow(page.read_text(), str(page), tmp_path, monkeypatch)


@pytest.mark.parametrize(
    "block",
    [
        "    canonica-cas transform --no-such-flag\n    echo done\n",
        "    $ echo one\n    two\n",
        "    make no-such-target\n",
        "    pip install '.[plot,nothing]'\n",
        "    python benchmarks/nothing.py\n",
        "    #include nothing.inc\n    .end\n",
        "```sh\nfalse\n```\n",
        "```python\nassert False\n```\n",
        "<!-- needs: Kira -->\n\n    echo 'unclosed\n",
    ],
)
def test_a_wrong_block_is_noticed(block, tmp_path, monkeypatch):
    with pytest.raises(AssertionError):
        follow(f"Prose.\n\n{block}", "page.md", tmp_path, monkeypatch)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    prose = re.sub(r"```.*?```|^    [^\n]*", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", prose):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_map_names_files_that_exist():
    paths = re.findall(r"`(\w+/[\w/.]*)`", (ROOT / "docs/development/map.md").read_text())
    assert paths
    assert [
        p for p in paths if not ((ROOT / "canonica_cas" / p).exists() or (ROOT / p).exists())
    ] == []


def test_every_page_and_public_name_is_listed():
    readme, api = (ROOT / "README.md").read_text(), (ROOT / "docs/reference/python.md").read_text()
    assert [page.name for page in PAGES[1:] if str(page.relative_to(ROOT)) not in readme] == []
    assert [name for name in canonica_cas.__all__ if f"`{name}" not in api] == []
