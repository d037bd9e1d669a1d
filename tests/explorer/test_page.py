"""The page in Chromium, as a student uses it."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import svarid
from witnesses import growth, needs, run

pytestmark = needs("chromium")
expect.set_options(timeout=20_000)
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def page(browser, address):
    """No test may raise an error in the page, or reach beyond its server."""
    page = browser.new_page(viewport={"width": 1024, "height": 768})
    faults = []

    def note_foreign(request):
        if not request.url.startswith((address, "blob:", "data:")):
            faults.append(request.url)

    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: faults.append(dialog.message))
    page.on("request", note_foreign)
    page.goto(address)
    expect(page.locator("#verdict")).to_contain_text("Not identified")
    yield page
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.close()
    assert faults == []


def control(page, name):
    """The control at a place: a cell of a grid, such as C[1,2], or a box or a field by its label."""
    return page.locator(f'[data-place="{name}"]')


def wait_for_text(page, words, where="#verdict"):
    """Wait until a part of the page shows these words."""
    expect(page.locator(where)).to_contain_text(words)


def test_a_failing_model_is_turned_repaired_and_downloaded(page, tmp_path):
    assert page.locator("#grids button.lost").count() == 4
    assert page.locator("#grids th.lost").count() == 2
    wait_for_text(page, "These are not estimates", "#caption")

    line = page.locator("#chart .line").last
    fit = page.inner_text("#fit")
    before = line.get_attribute("d")
    page.locator("#angle").fill("45")
    assert (page.inner_text("#degrees"), page.inner_text("#fit")) == ("45°", fit)
    assert line.get_attribute("d") != before

    page.get_by_role("button", name="C[2,3] = 0").click()
    wait_for_text(page, "Just-identified")
    expect(page.locator("#chart svg")).to_have_count(9)
    assert page.inner_text("#fit") == fit
    page.click("#undo")
    wait_for_text(page, "Not identified")
    control(page, "C[3,2]").click()
    wait_for_text(page, "Dashed: before the last change", "#caption")
    with page.expect_download() as download:
        page.click("#get-model")
    download.value.save_as(tmp_path / "model.toml")
    assert run("check", tmp_path / "model.toml").exit_code == 0
    assert svarid.load(tmp_path / "model.toml").structure == svarid.Model(C="* 0 0; * * *; * 0 *").structure
    page.click("#next-step")
    wait_for_text(page, "2. The restrictions", "#steps")


def test_an_exercise_hides_its_answer_until_it_is_tried(page):
    page.check("#as-exercise")
    page.select_option("#cases", str(svarid.casebook.NAMES.index("giannini-4") + 1))
    wait_for_text(page, "hidden")
    assert not page.locator("#grids .lost").count()
    assert "rotated" not in page.inner_text("body") + page.input_value("#text")
    page.get_by_role("button", name="over-identified").click()
    wait_for_text(page, "No. It is not identified. A block that can be rotated", "#lesson")
    wait_for_text(page, "although the count is met")


def test_an_upload_gives_responses_and_a_report(page, tmp_path):
    growth().set_axis(["output", "spending", "building"], axis=1).to_csv(tmp_path / "my data.csv")
    (tmp_path / "empty.csv").write_text(" ")
    control(page, "C[2,3]").click()
    page.set_input_files("[type=file]", tmp_path / "empty.csv")
    wait_for_text(page, "empty.csv is empty", "#notice")
    assert "svarid-" not in page.inner_text("#notice")
    page.set_input_files("[type=file]", tmp_path / "my data.csv")
    expect(page.get_by_label("Response of building to policy")).to_be_visible()
    with page.expect_download() as download:
        page.click("#get-model")
    download.value.save_as(tmp_path / "model.toml")
    wait_for_text(page, f"{svarid.fit(tmp_path / 'model.toml').log_likelihood:.4f}", "#fit")
    # A report is written at low priority, so on a busy machine it takes many times its few seconds.
    with page.expect_download(timeout=120_000) as download:
        page.click("#get-report")
    assert "matters most for output" in download.value.path().read_text(encoding="utf-8")


def test_markup_in_a_name_stays_text(page):
    for label in ("shock 2", "variable 1"):
        page.get_by_label(label).fill(MARKUP)
        page.keyboard.press("Enter")
    wait_for_text(page, f"Shocks {MARKUP} and policy", "#details")
    equations = f'"{MARKUP}" = e_a; y = b*"{MARKUP}" + e_"<b>&"'
    page.fill("#text", f"title = '{MARKUP}'\nvariables = ['{MARKUP}', 'y']\nequations = '{equations}'")
    wait_for_text(page, MARKUP, "#title")
    wait_for_text(page, "<b>&", "#steps")
    page.click("#all-steps")
    wait_for_text(page, "The verdict", "#steps")
    assert page.locator("main img, #steps b").count() == 0


def test_the_keyboard_does_it_all_and_mistakes_lose_nothing(page):
    control(page, "C[1,1]").focus()
    for key in ("ArrowDown", "ArrowRight", "ArrowRight", "0", "ArrowLeft", "+"):
        page.keyboard.press(key)
    expect(page.locator("#text")).to_have_value(re.compile(r"\* \+ 0"))

    # A formula with a slip stays in its cell until it is mended.
    page.keyboard.press("ArrowDown")
    page.keyboard.type("a+(\n")
    expect(page.locator("#grids .error")).to_be_visible()
    expect(control(page, "C[3,2]")).to_have_value("a+(")
    page.keyboard.type("b)\n")
    expect(page.locator("#text")).to_have_value(re.compile(r"a\+\(b\)"))
    expect(control(page, "C[3,2]")).to_be_focused()
    page.keyboard.press("Control+z")
    wait_for_text(page, "Just-identified")

    # A file that doesn't read survives a reload.
    page.fill("#text", 'C = "* 0; *')
    wait_for_text(page, "not valid TOML", "#text-error")
    page.reload()
    expect(page.locator("#text")).to_have_value('C = "* 0; *')
    page.fill("#text", 'C = "* 0; 0 *"')
    wait_for_text(page, "Over-identified")


def test_the_long_run_targets_instruments_and_regimes_can_be_set(page):
    page.click("#scheme summary")
    page.get_by_label("A grid of long-run effects").check()
    control(page, "long_run[1,3]").click()
    wait_for_text(page, "Just-identified")
    page.get_by_label("A grid of long-run effects").uncheck()
    wait_for_text(page, "Not identified")
    control(page, "target 0").check()
    wait_for_text(page, "identify the target supply")
    control(page, "target 0").uncheck()
    wait_for_text(page, "Not identified")
    for label, typed, words in (("Add an instrument", "m1", "instrument"), ("Regimes", "1979Q4", "regime")):
        control(page, label).fill(typed)
        page.keyboard.press("Enter")
        wait_for_text(page, words, "#details")
        expect(page.locator("#verdict")).to_have_class("passes")
        page.click("#undo")
        wait_for_text(page, "Not identified")
