"""The manual keeps up with the code: every option has its entry, and every link leads somewhere."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.unsanitized

ROOT = Path(__file__).resolve().parents[1]
MAN_PAGES = sorted(ROOT.glob("man/man*/*"))
MARKDOWN_PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("src/**/*.md")])
SHARED_SECTIONS = ("TRACE OPTIONS", "MODEL OPTIONS", "GENERAL OPTIONS")


def man_entries(page):
    """For each heading of a man page, the words in the tags of its entries, such as `--seed`."""
    entries = {}
    text = (ROOT / "man" / page).read_text().replace("\\-", "-")
    for section in re.split(r"^\.S[HS] ", text, flags=re.MULTILINE)[1:]:
        heading, _, body = section.partition("\n")
        tags = re.findall(r"^\.TP.*\n\.\w+ (.*)", body, flags=re.MULTILINE)
        entries[heading] = {word for tag in tags for word in tag.split()}
    return entries


def all_man_entries(page):
    return set().union(*man_entries(page).values())


def options_in(help_text):
    """Both spellings of each option that the help lists."""
    listed = re.findall(r"^ +(?:(-\w), )?(--[\w-]+)", help_text, flags=re.MULTILINE)
    assert listed, help_text
    return {spelling for pair in listed for spelling in pair if spelling}


def test_every_command_and_option_of_mlclock_has_an_entry(mlclock):
    entries = man_entries("man1/mlclock.1")
    shared = set().union(*(entries[heading] for heading in SHARED_SECTIONS))
    commands = re.findall(r"^  (\w+)  ", mlclock("--help").stdout, flags=re.MULTILINE)
    described = [heading.split()[1] for heading in entries if heading.startswith("mlclock ")]
    assert sorted(commands) == sorted(described)
    for command in commands:
        accepted = options_in(mlclock(command, "--help").stdout)
        own = {word for word in entries[f"mlclock {command}"] if word.startswith("-")}
        assert accepted - own - shared == set(), f"{command} has options with no entry"
        assert own - accepted == set(), f"{command} has entries for options that it lacks"


def test_every_option_of_mlclockd_has_an_entry(mlclock):
    help_text = subprocess.check_output([mlclock.path.with_name("mlclockd"), "--help"], text=True)
    described = {word for word in all_man_entries("man8/mlclockd.8") if word.startswith("-")}
    assert options_in(help_text) == described


def test_every_function_and_option_of_the_library_has_an_entry():
    headers = "".join(
        (ROOT / "include/mlclock" / name).read_text() for name in ("cache.h", "model.h")
    )
    code = re.sub(r"/\*.*?\*/", "", headers, flags=re.DOTALL)
    functions = re.findall(r"^(?!typedef)\w[\w ]* (mlc_\w+)\(", code, flags=re.MULTILINE)
    [struct] = re.findall(r"struct mlc_cache_options \{(.*?)\}", code, flags=re.DOTALL)
    options = re.findall(r"(\w+);", struct)
    assert "mlc_cache_create" in functions and "memory_bytes" in options
    assert {*functions, *options} - all_man_entries("man3/libmlclock.3") == set()


@pytest.mark.skipif(not shutil.which("groff"), reason="groff is not installed")
@pytest.mark.parametrize("page", MAN_PAGES, ids=lambda page: page.name)
def test_a_man_page_formats_without_warnings(page):
    done = subprocess.run(["groff", "-man", "-ww", "-z", page], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def prose_of(page):
    """Leaves out blocks of code, where `#` starts no heading and brackets make no link."""
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def anchors_of(page):
    """As GitHub makes them: in lower case, without punctuation, and with hyphens for spaces."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def relative_links_in(page):
    links = re.findall(r"\]\(([^)\s]+)\)", prose_of(page))
    return [link for link in links if "://" not in link]


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors_of(target))


@pytest.mark.parametrize("page", MARKDOWN_PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_relative_link_leads_somewhere(page):
    assert [link for link in relative_links_in(page) if not leads_somewhere(page, link)] == []


def test_the_readme_links_to_every_page_of_the_manual():
    pages = {f"docs/{page.name}" for page in ROOT.glob("docs/*.md")}
    assert pages - set(relative_links_in(ROOT / "README.md")) == set()
