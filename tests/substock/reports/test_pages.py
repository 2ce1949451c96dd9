"""What the pages say, and the page shell."""

import html
import re
from dataclasses import replace

import pytest

import substock
from substock import InputError, Status
from substock.reports import style, wording
from substock.reports.page import Chart, Section, Table, write_page
from substock.reports.pages import backtest, comparison, pricing, solution


def words_of(path):
    return html.unescape(re.sub(r"<[^>]*>", " ", path.read_text("utf-8").split("<main>")[1]))


def lead_of(module, result):
    page = module.page(result)
    return " ".join([page.title, *([page.lead] if isinstance(page.lead, str) else page.lead)])


@pytest.mark.parametrize(
    ("kind", "phrase"),
    [
        ("pair", "No policy does better."),
        ("limited", "No policy does better within the limits."),
        ("line", "the maps show when to switch"),
        ("static", "worse than deciding freely"),
        ("two_echelons", "The policy earns"),
        ("hundred", "Show the table of 100 rows"),
        ("comparison", "Use the optimal policy"),
        ("frontier", "A floor of 99.9% or more cannot be met."),
        ("backtest", "production times were drawn 3 times"),
        ("two-period", "Round the stock and the price down."),
        ("late-markdown", "the best for the first period alone"),
        ("responsive", "set the price once demand is known"),
        ("single-period", "Sell at 7.3, and stock 4.7 of <script>"),
    ],
)
def test_a_page_states_its_finding(page_of, kind, phrase):
    assert phrase in words_of(page_of(kind))


def test_a_page_is_plain_and_states_what_it_rests_on(page_of, kind):
    words, source = words_of(page_of(kind)), page_of(kind).read_text("utf-8")
    assert not re.search(r"0\.00000|\de-\d|[Bb]acklog|\b[Oo]wed\b|on a jump", words)
    assert not (re.search("[Nn]o policy does better", words) and re.search("not (a )?prov?", words))
    assert re.search(rf"substock {substock.__version__} on \d+ \w+ 20\d\d", words)
    assert "Money is in" in words or kind == "forecast"
    images = re.findall(r'<img alt="([^"]*)".*? src="([^"]*)"', source)
    assert len({data for _, data in images}) == len(images)


def test_the_grid_of_second_prices_holds_the_price_for_the_stock_now(result_of):
    result = result_of("second_price")
    axes = substock.figures(result)["markdown_map"].axes[0]
    (frame,), cells = axes.patches, {text.get_position(): text.get_text() for text in axes.texts}
    assert cells[tuple(frame.get_center())] == wording.number(result.price, 3)


def test_a_notebook_shows_tables_and_keeps_names_as_text(result_of, kind):
    shown = result_of(kind)._repr_html_()
    assert "<table>" in shown
    assert "──" not in shown
    assert not re.search("<script>|<b>", shown)


def test_a_fill_rates_shadow_price_is_given_for_one_point(result_of, page_of):
    price = result_of("limited").limits[0].shadow_price
    assert re.search(f"{price / 100:.3g} per .* for each point", words_of(page_of("limited")))


def test_a_heuristic_claims_no_more_than_its_bound(result_of):
    exact = result_of("pair")
    bound = 0.9 * exact.average_cost
    lead = lead_of(
        solution, replace(exact, status=Status.HEURISTIC, method="heuristic", lower_bound=bound)
    )
    assert "not proven" in lead
    assert "No policy can save more than 10.0%" in lead
    assert "does better" not in lead


def test_a_backtest_says_so_when_the_policy_loses(result_of):
    result = result_of("backtest")
    rival = replace(result.rules[-1], average_cost=0.01, extra_cost=-0.002, extra_error=0.001)
    lost = replace(result, rules=[result.rules[0], rival], solution=None)
    assert "the policy loses: it costs 20.0% more" in lead_of(backtest, lost)


def test_a_comparison_without_the_optimum_or_any_policy(result_of):
    partial = replace(result_of("comparison"), optimum=None)
    assert re.match("Use “prio-dh”.*a better policy may exist", lead_of(comparison, partial))
    assert "No policy could be valued" in lead_of(comparison, replace(partial, policies=[]))


def test_a_plan_on_a_jump_is_rounded_down(result_of):
    assert "Open at 249.99," in lead_of(pricing, replace(result_of("two-period"), price=249.9999))


def test_a_given_plan_is_not_called_the_best(result_of):
    given = substock.value_plan(result_of("two-period").market, 200, [0, 0])
    assert "not claimed to be the best" in lead_of(pricing, given)


def test_the_shell_escapes_everything_and_repeats_itself(tmp_path):
    bad = '"><i>\x07{{ 1 + 1 }}'
    for name in ("one.html", "two.html"):
        with style.styled():
            figure, _ = style.new_figure(bad, width=8)
        table = Table([bad, "x", "n"], [[bad, -1234.5678, 1234567], ["", None, 0]], bad)
        sections = [Section(bad, [bad, table, Chart(figure, bad)]), Section("Empty", [])]
        write_page(tmp_path / name, bad, bad, sections)
    source = (tmp_path / "one.html").read_text("utf-8")
    assert source == (tmp_path / "two.html").read_text("utf-8")
    assert not re.search("<i>|\x07|Empty|None", source)
    assert words_of(tmp_path / "one.html").count(r'"><i>\x07{{ 1 + 1 }}') == 8
    assert "<td>−1,235</td><td>1,234,567</td>" in source


@pytest.mark.parametrize(
    ("name", "message"),
    [("plan.toml", "End the name in .html"), ("no/plan.html", "does not exist"), ("", "a folder")],
)
def test_an_unfit_path_is_refused(result_of, tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        substock.write_report(result_of("second_price"), tmp_path / name)


def test_a_failure_leaves_the_old_page(result_of, tmp_path):
    path = tmp_path / "plan.html"
    path.write_text("old")
    with pytest.raises(InputError, match="no report for a Market"):
        substock.write_report(result_of("second_price").market, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_shortened_names_stay_apart():
    names = ["a" * 40 + middle + "z" * 40 for middle in "xy"] + ["日本語" * 20 + "赤", "B"]
    short = wording.short_names(names, 20)
    assert len(set(short)) == 4
    assert max(map(wording.width_of, short)) <= 20
    assert (short[2][-1], short[3]) == ("赤", "B")


def test_numbers_claim_no_more_than_is_known():
    assert wording.estimate(2.496753, 0.55) == "2.5 ± 0.55"
    assert wording.estimate(1.3785571, 3.3e-6) == "1.3786"
    assert wording.accuracy(1.3785571, 8.3e-8) == "to the digits shown"
    assert wording.accuracy(-1617, 0.17) == "to within 0.02%"
    assert wording.estimate(0.0, 0.0) == "0"
    shares = [wording.percent(share) for share in (0.99996, 1, 1e-5, -1e-12)]
    assert shares == ["over 99.9%", "100.0%", "under 0.1%", "0.0%"]


def test_a_lines_figures_add_up(result_of):
    solution = result_of("line")
    fields, line = solution.to_dict(), solution.line
    assert line.making == pytest.approx(0.6, rel=1e-3)
    assert line.changing == pytest.approx(0.5 * line.changeovers)
    assert sum(fields["line_shares"].values()) == pytest.approx(1)
    assert fields["costs"]["changeover"] == pytest.approx(2 * fields["changeovers"])
    for product in fields["products"]:  # two products take turns
        made = product["mean_run"] * line.changeovers / 2
        assert made == pytest.approx(
            product["produced"], rel=solution.error / solution.average_cost
        )
    assert {"switch_1_map", "switch_2_map", "line_time"} <= set(substock.figures(solution))
