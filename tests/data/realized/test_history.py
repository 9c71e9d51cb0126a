"""How a history shows itself."""

from dataclasses import fields, replace

from price_cases import bars, history, rows_on, scaled

from volar.data import History

FRAME = bars()
SPLIT = history(scaled(FRAME, FRAME.index[rows_on(FRAME, "2024-02-13")[0] :], 0.5), ticker="<$A^$>")


def test_the_repr_is_one_line():
    assert repr(SPLIT) == "History('<$A^$>', 41 days from 2024-01-02 to 2024-02-29, XNYS)"


def test_the_summary_and_the_html_show_a_guess_and_keep_text_as_text():
    for text in (SPLIT.summary(), SPLIT._repr_html_()):
        assert "realized variance (41 days)" in text
        assert "Unconfirmed, 2024-02-13" in text
    assert "&lt;$A^$&gt;" in SPLIT._repr_html_()


def test_a_history_built_from_the_first_nine_fields_shows_itself_too():
    plain = History(*(getattr(SPLIT, field.name) for field in fields(History)[:9]))
    assert "41 usable" in replace(plain, days=plain.days[["rv", "ret", "variance"]]).summary()
    assert "none" in replace(plain, days=plain.days[:0]).summary()


def test_the_plot_has_a_point_for_each_day():
    figure = SPLIT.plot()
    figure.canvas.draw()
    assert [len(axes.lines[0].get_xdata()) for axes in figure.axes] == [41, 41]
