"""The pages of a markdown plan and of a price fit show what the results say."""

import numpy as np
import pytest

import substock
from substock.reports.pages import markdown
from tests.plants import ROOT


def test_the_page_leads_with_the_new_prices_and_draws_the_path():
    plan = substock.markdown(ROOT / "examples" / "scarves.toml")
    page, figures = markdown.page(plan), substock.figures(plan)
    (change,) = plan.changes
    assert page.title == "Mark down 1 of 2 products this week"
    assert page.lead[0].startswith(f"Sell {change.name} at {change.price:.2f}.")
    labels = [text.get_text() for text in figures["markdown_path"].axes[0].texts]
    assert labels[0] == f"{100 * plan.products[0].discount:.0f}"
    widths = [bar.get_width() for bar in figures["gains"].axes[0].patches]
    assert widths == pytest.approx(list(plan.gains.values()))
    left = sum(p.expected_left for p in plan.products) / sum(p.stock for p in plan.products)
    assert figures["sell_through"].axes[0].lines[0].get_ydata()[-1] == pytest.approx(1 - left)


def test_the_curves_lie_over_the_real_sales(result_of):
    fit = result_of("price_fit")
    *periods, averages = substock.figures(fit)["response_1"].axes[0].collections
    drawn = np.concatenate([dots.get_offsets()[:, 1] for dots in periods])
    assert sorted(drawn) == sorted(fit.history.quantity[fit.history.on_sale[:, 0], 0])
    later = substock.figures(result_of("markdowns"))["response_1"].axes[0].collections[-1]
    assert later.get_offsets().tolist() == averages.get_offsets().tolist()
