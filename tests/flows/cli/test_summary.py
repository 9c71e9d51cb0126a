import math

from desk_homes import configure, night, position

from volar.flows.cli.summary import markdown, print_outcome


def test_the_terminal_leads_with_the_book_and_gives_real_percentages(tmp_path, capsys):
    limit = "[[limits]]\nmeasure = 'var'\nlimit = 100\n"
    configure(tmp_path, position("AAA", 1e6) + position("BBB", -2e6) + limit)
    outcome = night(tmp_path, -3)
    capsys.readouterr()
    print_outcome(outcome)
    text = capsys.readouterr().out
    [risk] = (
        outcome.tables["book_risk"].to_pandas().query("horizon_days == 1").nlargest(1, "var")["var"]
    )
    assert text.split()[0] == "Book,"
    assert text.index(f"{risk:,.0f}") < text.index("Limits") < text.index("Recommended figures")
    assert f"{1 - math.exp(-outcome.entries[0].card['headline']['var']):.2%}" in text
    assert "of its limit of 100." in text.split("Needs attention")[1]
    assert "| main |" in markdown(outcome)


def test_a_flat_book_has_a_page_and_no_risk(tmp_path, capsys):
    configure(tmp_path, position("AAA", 1e6) + position("AAA", -1e6, name="hedge"))
    outcome = night(tmp_path, -3)
    assert '<div class="value">0</div>' in (outcome.folder / "index.html").read_text()
    assert "| main | 0 | 0 | 0 |" in markdown(outcome)
