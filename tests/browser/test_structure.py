"""Naming a factor, searching its channels, and asking for intervals."""

from playwright.sync_api import expect

R, NAME = "r, the number of factors", "<i>Tide</i> **x** :smile:"


def test_a_name_stays_with_its_factor_and_reaches_the_report(visit, address):
    visitor = visit(address, "structure", charts=True).type("Name of factor 1", NAME)
    assert visitor.headline.inner_text().replace("\u2060", "").startswith(f"“{NAME}”, the largest of 3 factors")
    assert visitor.nudge(R, -1).shown("Name of factor 1") == ""
    assert visitor.nudge(R, 1).shown("Name of factor 1") == NAME
    assert visitor.click("Varimax rotation").shown("Name of factor 1") == ""

    visitor.click("Varimax rotation").press("Loadings").type("Find channels", "mn top, STEAM")
    rows = [label for label in visitor.main.locator(".ytick text").all_text_contents() if label.endswith(")")]
    assert sorted(rows) == ["Column top (°C)", "Steam flow (t/h)"]
    expect(visitor.press("Add intervals").main).to_contain_text("90% interval")
    for view in ("Delays", "Factor series", "Impulse responses", "Common share"):
        assert visitor.press(view).errors() == [], view
        assert NAME in visitor.main.inner_text().replace("\u2060", "") + str(visitor.shown("Factor")), view
        assert visitor.main.locator("a, img, em, i").count() == 0, view
    expect(visitor.type("Find channels", "none such").main).to_contain_text("No channel has")

    report = visitor.go("Export").download("Report (HTML)").read_text(encoding="utf-8")
    assert "<h3>&lt;i&gt;Tide&lt;/i&gt; **x** :smile:: " in report and "90% interval" in report


def test_a_block_gets_a_factor_and_can_be_removed(visit, address):
    visitor = visit(address, "structure").press("Blocks").press("Add the block")
    assert "name needs 1 to 40 characters" in visitor.errors()[0]
    visitor.page.get_by_label("Name of the block").fill("Column")
    for channel in ("Column top (°C)", "Steam flow (t/h)"):
        visitor.page.get_by_role("combobox", name="Its channels").fill(channel)
        visitor.page.get_by_role("option", name=channel, exact=True).click()
    visitor.page.get_by_label("Name of the block").click()
    assert "general factor" in visitor.press("Add the block").headline.inner_text()
    expect(visitor.main).to_contain_text("Column · ")
    assert "general" not in visitor.press("Remove").headline.inner_text() and visitor.errors() == []
