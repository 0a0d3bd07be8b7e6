"""The HTML report, as a reader meets it in a browser."""

import csv
import shutil
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from playwright import sync_api
from report import worked_traffic

pytestmark = pytest.mark.unsanitized


BROWSER_NAMES = ("chromium", "chromium-browser", "google-chrome")
BROWSER_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
POLICIES = ["fifo", "lru", "clock", "belady", "offline-clock", "ml-clock"]
HOSTILE_NAME = "<img src=x onerror=alert(1)><!--<script>\"'&amp;.bin"
A4_TEXT_WIDTH = 688  # CSS pixels between the margins that the page asks for

# Axes, grids and text are grey, so only coloured pixels prove that data was drawn.
COLOURED_PIXELS = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let count = 0;
  for (let at = 0; at < data.length; at += 4) {
    const [r, g, b, alpha] = data.subarray(at, at + 4);
    if (alpha > 200 && Math.max(r, g, b) - Math.min(r, g, b) > 60) count++;
  }
  return count;
}"""
MARK_POSITION = """(canvas, policy) => {
  const chart = Chart.getChart(canvas);
  const index = chart.data.datasets.findIndex(({ label }) => label === policy);
  const { x, y } = chart.getDatasetMeta(index).data[0];
  return { x, y };
}"""
TOOLTIP_LINES = """canvas => {
  const { tooltip } = Chart.getChart(canvas);
  return tooltip.opacity ? tooltip.body.flatMap(({ lines }) => lines) : null;
}"""
VISIBLE_SERIES = "canvas => Chart.getChart(canvas).getSortedVisibleDatasetMetas().map(m => m.label)"
TABLE_ROWS = """rows => rows.map(row =>
  [...row.querySelectorAll(".name, td")].map(cell => cell.textContent))"""
CAUSE_ROWS = """rows => rows.map(row =>
  [...row.querySelectorAll("th, td:not(.bar)")].map(cell => cell.textContent).join(" "))"""
BAR_WIDTHS = "parts => parts.map(part => part.getBoundingClientRect().width)"
OVERFLOWING = """selector => [...document.querySelectorAll(selector)]
  .filter(node => node.getBoundingClientRect().right > document.documentElement.clientWidth + 1)
  .map(node => node.tagName)"""


@pytest.fixture(scope="module")
def browser():
    executable = next(filter(None, map(shutil.which, BROWSER_NAMES)), None)
    with sync_api.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=executable, args=BROWSER_FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture(scope="module")
def files(mlclock, tmp_path_factory):
    """A trace, and the reports from training on it and replaying it."""
    folder = tmp_path_factory.mktemp("page")
    trace, model = folder / "zipf.bin", folder / "model.onnx"
    training, run, results = folder / "train.html", folder / "run.html", folder / "run.csv"
    workload = ["--objects", 2000, "--requests", 60000, "--alpha", 1, "--seed", 1]
    mlclock("generate", "zipf", *workload, "-o", trace)
    mlclock("train", trace, "-s", "10%", "-o", model, "--html", training)
    replay = ["-p", ",".join(POLICIES), "--model", model, "-s", "1%,10%"]
    mlclock("run", trace, *replay, "--html", run, "--csv", results)
    return SimpleNamespace(trace=trace, training=training, run=run, results=results)


@contextmanager
def opened(browser, path, width=1280):
    """Opens a report, and fails if it logs an error, shows a dialog or loads anything else."""
    page = browser.new_page(viewport={"width": width, "height": 800})
    problems, requests = [], []
    page.on("pageerror", problems.append)
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))
    try:
        page.goto(path.as_uri())
        assert problems == []
        yield page
        assert problems == []
        assert len(requests) == 1, requests
    finally:
        page.close()


@pytest.fixture
def page(browser, files):
    with opened(browser, files.run) as run_page:
        yield run_page


def final_rows(path):
    """The last iteration of each policy, as one {policy: row} for each size, smallest first."""
    sizes = {}
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            sizes.setdefault(int(row["cache_size"]), {})[row["policy"]] = row
    return [sizes[size] for size in sorted(sizes)]


def table_rows(group):
    rows = group.locator("tr:has(td)").evaluate_all(TABLE_ROWS)
    return {policy: cells for policy, *cells in rows}


def percent(text):
    return float(text.replace("\N{MINUS SIGN}", "-").rstrip("%"))


@pytest.mark.parametrize(
    ("report", "sections"),
    [
        ("run", {"trade-off", "curves", "iterations", "threshold", "timeline"}),
        ("training", {"threshold", "features", "model"}),
    ],
)
def test_every_section_draws_its_data(browser, files, report, sections):
    with opened(browser, getattr(files, report)) as page:
        charted = page.locator("section:has(.plot)").evaluate_all("all => all.map(s => s.id)")
        assert sections <= set(charted)
        for canvas in page.locator(".plot canvas").all():
            assert canvas.evaluate(COLOURED_PIXELS) > 100, canvas.get_attribute("aria-label")


def test_table_equals_the_csv(page, files):
    groups = page.locator("#results tbody").all()
    assert len(groups) == 2
    for group, expected in zip(groups, final_rows(files.results), strict=True):
        shown = table_rows(group)
        assert sorted(shown) == sorted(POLICIES)
        for policy, (ratio, misses, miss_change, *_, promotions, promotion_change) in shown.items():
            row = expected[policy]
            assert float(ratio) == pytest.approx(float(row["miss_ratio"]), abs=0.00006)
            assert misses == f"{int(row['misses']):,}"
            assert promotions == f"{int(row['promotions']):,}"
            if policy == "clock":
                continue
            for field, text in (("misses", miss_change), ("promotions", promotion_change)):
                change = 100 * (int(row[field]) / int(expected["clock"][field]) - 1)
                assert percent(text) == pytest.approx(change, abs=0.051)


def test_headline_is_about_the_learned_policy(page, files):
    sizes = final_rows(files.results)
    lost = any(int(rows["ml-clock"]["misses"]) > int(rows["clock"]["misses"]) for rows in sizes)
    assert page.locator("#headline strong").all_text_contents() == ["ml-clock"]
    assert ("missed more than CLOCK" in page.inner_text("#headline")) == lost


def test_headline_admits_a_loss_and_ignores_oracles(browser, mlclock, files, tmp_path):
    report = tmp_path / "loss.html"
    mlclock("run", files.trace, "-p", "fifo,clock,belady", "-s", "10%", "--html", report)
    with opened(browser, report) as page:
        assert page.locator("#headline strong").all_text_contents() == ["fifo"]
        assert "missed more than CLOCK" in page.inner_text("#headline")


def test_oracles_are_marked(page):
    marked = page.locator("#trade-off .legend button:has(.tag) .name").all_text_contents()
    assert marked == ["belady", "offline-clock"]


def test_hover_shows_a_tooltip(page, files):
    canvas = page.locator("#trade-off .plot canvas").first
    assert canvas.evaluate(TOOLTIP_LINES) is None
    canvas.hover(position=canvas.evaluate(MARK_POSITION, "lru"))
    lines = page.wait_for_function(TOOLTIP_LINES, arg=canvas.element_handle()).json_value()
    promotions = int(final_rows(files.results)[0]["lru"]["promotions"])
    assert lines[0] == "lru"
    assert lines[-1].startswith(f"Promotions {promotions:,} ")


def test_legend_click_hides_and_restores_a_series(page):
    button = page.locator("#trade-off").get_by_role("button", name="lru")
    canvases = page.locator("#trade-off .plot canvas").all()
    for expected in (set(POLICIES) - {"lru"}, set(POLICIES)):
        button.click()
        assert [set(canvas.evaluate(VISIBLE_SERIES)) for canvas in canvases] == [expected] * 2


def test_hostile_trace_name_stays_text(browser, mlclock, files, tmp_path):
    # No file name holds a slash, but a path does: this one spells a closing script tag.
    trace = tmp_path / "<" / f"script>{HOSTILE_NAME}"
    trace.parent.mkdir()
    shutil.copy(files.trace, trace)
    report = tmp_path / "hostile.html"
    mlclock("run", trace, "-p", "fifo,clock", "-s", "10%", "--html", report)
    with opened(browser, report) as page:
        assert HOSTILE_NAME in page.text_content("h1")
        assert "</script><img" in page.text_content("#command pre")
        assert page.locator("img").count() == 0


def test_merged_report_switches_between_traces(browser, mlclock, files, tmp_path):
    trace, results, report = tmp_path / "other.bin", tmp_path / "other.csv", tmp_path / "all.html"
    shutil.copy(files.trace, trace)
    mlclock("run", trace, "-p", "fifo,lru", "-s", "5%", "--csv", results)
    mlclock("report", files.results, results, "-o", report)
    with opened(browser, report) as page:
        assert sorted(table_rows(page.locator("#summary"))) == sorted(set(POLICIES) - {"clock"})
        assert page.locator("#summary canvas").first.evaluate(COLOURED_PIXELS) > 100
        cases = [
            (int(rows["fifo"]["misses"]) / int(rows["clock"]["misses"]), rows["fifo"])
            for rows in final_rows(files.results)
        ]
        worst = max(cases, key=lambda case: case[0])[1]
        assert f"at {worst['size_label']}" in table_rows(page.locator("#summary"))["fifo"][3]
        assert page.locator("#results tbody").count() == 2
        page.select_option("#traces > .picker select", index=1)
        [expected] = final_rows(results)
        shown = table_rows(page.locator("#results tbody"))
        assert shown["lru"][1] == f"{int(expected['lru']['misses']):,}"
        assert page.locator("#curves").count() == 0
        assert page.locator("#trade-off .plot canvas").evaluate(COLOURED_PIXELS) > 100


def test_narrow_window_does_not_scroll_sideways(browser, files):
    with opened(browser, files.run, width=380) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 380


@pytest.mark.parametrize("report", ["run", "training"])
def test_print_layout_fits_the_paper(browser, files, report):
    with opened(browser, getattr(files, report), width=A4_TEXT_WIDTH) as page:
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert page.locator(".plot canvas").count() > 0
        assert page.evaluate(OVERFLOWING, "canvas, table, pre, p") == []


def test_charts_regain_their_size_after_printing(page):
    canvas = page.locator(".plot canvas").first
    before = canvas.bounding_box()
    page.pdf(format="A4")
    size = "([canvas, width]) => canvas.getBoundingClientRect().width === width"
    page.wait_for_function(size, arg=[canvas.element_handle(), before["width"]], timeout=5000)
    assert canvas.bounding_box()["height"] == before["height"]


def test_the_stats_page_draws_its_charts_and_totals(browser, mlclock, tmp_path):
    mlclock("generate", "zipf", "--requests", 5000, "--object-size", "1-9999", "-o", tmp_path / "t")
    mlclock("stats", tmp_path / "t", "--html", tmp_path / "stats.html")
    with opened(browser, tmp_path / "stats.html") as page:
        canvases = page.locator(".plot canvas").all()
        assert len(canvases) == 5 and all(each.evaluate(COLOURED_PIXELS) > 100 for each in canvases)
        assert page.locator("tr", has_text="Requests").locator("td").inner_text() == "5,000"


@pytest.fixture(scope="module")
def kv_files(mlclock, tmp_path_factory):
    """The reports of the worked traffic."""
    folder = tmp_path_factory.mktemp("kv")
    (folder / "t.csv").write_text(worked_traffic.TRACE)
    replay = ("run", "t.csv", "-p", "lru", "-s", "200B,1KiB")
    mlclock(*replay, "--replay", "kv", "--html", "run.html", "--csv", "kv.csv", cwd=folder)
    mlclock(*replay, "--replay", "reads", "--csv", "reads.csv", cwd=folder)
    mlclock("report", "reads.csv", "kv.csv", "-o", "merged.html", cwd=folder)
    mlclock("stats", "t.csv", "--replay", "kv", "--html", "stats.html", cwd=folder)
    return folder


def cause_rows(page, section):
    """Each row's name, miss ratio, and evicted, expired, deleted and never stored misses."""
    return page.locator(f"{section} tr:has(td)").evaluate_all(CAUSE_ROWS)


def test_a_replay_of_reads_has_no_causes(page):
    assert page.locator("#results").count() == 1
    assert page.locator("#causes, #namespaces").count() == 0


def test_causes_are_shown_for_each_policy_and_size(browser, kv_files):
    with opened(browser, kv_files / "run.html") as page:
        assert cause_rows(page, "#causes")[1::2] == ["lru 0.8750 2 2 1 2", "lru 0.6250 0 2 1 2"]
        small, large = (
            page.locator("#causes .bar").nth(row).locator("span").evaluate_all(BAR_WIDTHS)
            for row in (1, 3)
        )
        one_miss = small[2]
        assert one_miss > 10
        assert small + large == pytest.approx([n * one_miss for n in (2, 2, 1, 2, 2, 1, 2)], abs=1)
        headline = page.inner_text("#headline")
        assert "Under lru at 200 B, 87.5% of the requests missed" in headline
        assert "caused 28.6% of the misses" in headline and "down to 62.5% at best" in headline


def test_namespaces_and_operations_follow_the_chosen_case(browser, kv_files):
    with opened(browser, kv_files / "run.html") as page:
        assert page.input_value("#namespaces select") == "lru at 200 B"
        assert cause_rows(page, "#namespaces") == [
            "user: 1.0000 1 0 1 1 3 1",
            "job: 1.0000 1 1 0 0 2 2",
            "rate: 0.6667 0 1 0 1 3 1",
            "log: \N{EN DASH} 0 0 0 0 0 1",
            "get 1.0000 2 0 1 1 4",
            "touch 1.0000 0 1 0 0 1",
            "incr 0.6667 0 1 0 1 3",
        ]
        assert "user: has 42.9% of the misses" in page.inner_text("#namespaces .finding")
        page.select_option("#namespaces select", label="lru at 1 KiB")
        assert cause_rows(page, "#namespaces")[0] == "user: 0.6667 0 0 1 1 3 1"
        assert "more memory would not help" in page.inner_text("#namespaces .finding")


def test_a_merged_page_keeps_the_two_replays_apart(browser, kv_files):
    with opened(browser, kv_files / "merged.html") as page:
        menu = page.locator("#traces > .picker select")
        assert menu.locator("option").all_text_contents() == ["t.csv", "t.csv (key-value replay)"]
        assert page.locator("#causes").count() == 0
        menu.select_option(index=1)
        assert cause_rows(page, "#causes") == ["lru 0.8750 2 2 1 2", "lru 0.6250 0 2 1 2"]
        assert page.locator("#namespaces").count() == 0


def test_the_stats_page_of_key_value_traffic(browser, kv_files):
    with opened(browser, kv_files / "stats.html") as page:
        canvases = page.locator(".plot canvas").all()
        assert len(canvases) == 6 and all(each.evaluate(COLOURED_PIXELS) > 20 for each in canvases)
        assert page.locator("tr", has_text="Blind writes").locator("td").inner_text() == "3"
        assert cause_rows(page, "#causes")[-3:] == [
            "256 B 0.8750 2 2 1 2",
            "512 B 0.6250 0 2 1 2",
            "Unlimited 0.6250 0 2 1 2",
        ]
        page.select_option("#namespaces select", label="256 B")
        assert cause_rows(page, "#namespaces")[0] == "user: 1.0000 1 0 1 1 3 1"


@pytest.mark.parametrize("command", ["run", "stats"])
def test_a_namespace_stays_text_and_fits_any_width(browser, mlclock, tmp_path, command):
    name = "</script><img/src=x/onerror=alert(1)>" + "w" * 25
    data = f"key,namespace\n1,{name}\n2,{name}\n3,other\n"
    sizes = ("-s", 1) if command == "run" else ()
    mlclock(command, "-", "--replay", "kv", *sizes, "--html", tmp_path / "h.html", stdin=data)
    with opened(browser, tmp_path / "h.html", width=380) as page:
        assert page.inner_text("#namespaces .finding strong") == name
        assert page.locator("img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 380


@pytest.mark.parametrize("command", ["run", "stats"])
def test_tables_of_causes_fit_the_paper(browser, mlclock, tmp_path, command):
    mlclock("generate", "kv", "--requests", "200k", "-o", tmp_path / "t.csv")
    mlclock(command, tmp_path / "t.csv", "--html", tmp_path / "h.html")
    with opened(browser, tmp_path / "h.html", width=A4_TEXT_WIDTH) as page:
        page.emulate_media(media="print")
        assert page.locator(".causes table").count() == 3
        assert page.evaluate(OVERFLOWING, "table") == []
