"""Work that outlasts a reload, and that can be saved, shared, compared and forgotten."""

import re
import sys

import pytest
from playwright.sync_api import expect

import rdfa_core as rdfa
from rdfa_core.project.archive import read_project
from tests.browser import driver
from tests.helpers.common import PROJECT_V1, hourly, sample

R, P, ALPHA = "r, the number of factors", "p, the AR order", "α, the confidence"
TOKEN = "sessionStorage.getItem('rdfa token')"


@pytest.fixture(scope="module")
def upload(tmp_path_factory):
    path = tmp_path_factory.mktemp("upload") / "private.csv"
    hourly(sample(samples=400)).round(4).to_csv(path)
    return path


def drop_connection(visitor):
    """The page connects again by itself."""
    with visitor.page.expect_websocket():
        visitor.page.evaluate("window.socket.close()")
    return visitor.settle()


def link_of(visitor, address):
    link = visitor.press("Share").page.get_by_test_id("stPopoverBody").get_by_test_id("stCode").inner_text().strip()
    visitor.page.keyboard.press("Escape")
    assert link == visitor.page.url and visitor.page.evaluate(TOKEN) not in link
    return link.removeprefix(f"{address}/")


def test_work_survives_a_reload_reaches_no_other_visitor_and_can_be_forgotten(visit, address, upload):
    first = visit(address, "data").upload(upload).nudge(ALPHA, 1).go("Fit").type("Horizon (steps)", "2")
    answer, token = first.headline.inner_text(), first.page.evaluate(TOKEN)
    assert (first.reload().headline.inner_text(), first.value(ALPHA)) == (answer, 0.55)
    assert drop_connection(first).nudge(ALPHA, 1).value(ALPHA) == 0.6
    expect(first.sidebar).to_contain_text("private.csv")

    second = visit(address, link_of(first, address))  # all that a copied address gives away
    expect(second.headline).to_contain_text("Upload “private.csv”")
    assert second.page.evaluate(TOKEN) not in (None, token)
    second.page.evaluate("sessionStorage.setItem('rdfa token', 'chosen by me')")
    expect(second.reload().main).to_contain_text("Your earlier work is no longer on the server")
    assert second.page.evaluate(TOKEN) not in ("chosen by me", token)
    # With the file, the link gives the same answer, and no preparation replaces its own.
    assert (second.upload(upload).headline.inner_text(), second.value(ALPHA)) == (answer, 0.6)

    first.press("Forget").press("Forget my data")
    expect(first.main).to_contain_text("are forgotten")
    assert "private" not in first.sidebar.inner_text() + first.page.url and first.value(ALPHA) == 0.5
    first.page.evaluate("token => sessionStorage.setItem('rdfa token', token)", token)
    expect(first.reload().main).to_contain_text("forgotten at your request")
    assert second.reload().headline.inner_text() == answer


def test_a_link_opens_the_same_view_of_an_example_and_a_bad_one_changes_nothing(visit, address):
    first = visit(address, "predictions?data=sample&sample.m=5&sample.r=1&sample.samples=400&r=3&n=0")
    expect(first.sidebar).to_contain_text("5 channels can tell apart at most 2 factors")
    first.press("Lower r to 2").press("All channels").choose("Interval", "80%")
    second = visit(address, link_of(first, address))
    assert (second.headline.inner_text(), second.value(R)) == (first.headline.inner_text(), 2)
    assert "The mean fit" in second.headline.inner_text() and second.shown("Interval") == "80%"
    second.page.goto(f"{address}/predictions?r=1&alpha=7")
    expect(second.main).to_contain_text("alpha must be between")
    assert second.settle().value(R) == 2


def test_pins_are_compared_and_a_saved_project_gives_it_all_back(visit, address, upload, tmp_path):
    first = visit(address, "data", charts=True).upload(upload).go("Structure").type("Name of factor 1", "Demand")
    pinned = first.value(R), first.value(P)
    first.press("Pin this model").go("Compare").nudge(P, 1).press("Pin this model").type("Name of model 2", "Longer")
    train, validation = rdfa.hold_out(rdfa.read_table(upload))
    model = rdfa.analyze(train, preparation=rdfa.auto_preparation(train)).model()
    scored = validation[int(pinned[1]) + 1 :]  # the longer memory predicts no earlier row
    fit = rdfa.fit_percent(scored, model.predict(validation)).mean()
    expect(first.main).to_contain_text(f"Mean fit {fit:.1f}%")
    expect(first.press("Predictions").main.locator(".legendtext")).to_have_text(["Measured", "Model 1", "Longer"])
    assert (first.press("Return to it").value(R), first.value(P)) == pinned
    answer = first.headline.inner_text()
    assert answer.strip() in first.go("Export").download("Report (HTML)").read_text(encoding="utf-8")
    (saved := tmp_path / "work.rdfa").write_bytes(first.download("Save").read_bytes())
    assert read_project(saved.read_bytes()).current.data.contents == (upload.read_bytes(),)

    second = visit(address, "data").upload(saved)
    expect(second.main).to_contain_text("The project work.rdfa is open, with 2 pinned models")
    assert second.go("Compare").headline.inner_text() == answer
    assert second.go("Structure").shown("Name of factor 1") == "Demand"
    (tmp_path / "cut.rdfa").write_bytes(saved.read_bytes()[:-99])
    (message,) = second.go("Data").upload(tmp_path / "cut.rdfa").errors()
    assert "cut.rdfa cannot be opened. It is damaged" in message
    expect(second.upload(PROJECT_V1).sidebar).to_contain_text("pump.csv")
    assert second.press("Back to what I had").go("Compare").headline.inner_text() == answer


def test_the_command_opens_a_project_for_one_visitor_who_is_told_if_it_is_evicted(visit, tmp_path):
    log = tmp_path / "output"
    code = f"import sys; sys.stdout = open({str(log)!r}, 'w'); from rdfa_core.cli import main; main()"
    with driver.server([sys.executable, "-c", code, PROJECT_V1], RDFA_DATA_DIR="", RDFA_MEMORY_MB="3.5") as (url, _):
        printed = driver.wait_until(lambda: re.search(rf"{url}/(#open=\S+)", log.read_text()))
        owner = visit(url, printed[1])
        expect(owner.sidebar).to_contain_text("pump.csv")
        assert "#" not in owner.page.url
        expect(owner.go("Compare").main).to_contain_text("same 60 validation rows of pump later.csv")
        expect(owner.main).to_contain_text("Not scored. It models other data: Simulated plant")

        late = visit(url, f"data{printed[1]}")
        expect(late.main).to_contain_text("only once")
        assert "pump" not in late.sidebar.inner_text()
        # The owner's next file can never fit. A tab that reconnects learns of that without a click.
        (large := tmp_path / "large.csv").write_bytes(b"x" * 3_000_000)
        owner.go("Data").upload(large, wait=False).settle()
        driver.wait_until(lambda: "no longer on the server" in drop_connection(owner).main.inner_text())
        expect(owner.main).to_contain_text("The server ran short of memory")
        expect(owner.headline).to_contain_text("Upload “pump.csv”")
