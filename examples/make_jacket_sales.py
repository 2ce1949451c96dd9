"""Write the made-up files jacket_*.csv.

A shop sells eight rain jackets. The files hold 60 weeks of its sales, and its stock
with eight weeks left. Then come the next two weeks, in which one colour catches on and another
flops, and the stock after them.
"""

from pathlib import Path

import numpy as np
import pandas as pd

# regular price, sales a week, elasticity, stock
JACKETS = {
    "Navy": (90, 22, 3.4, 330),
    "Black": (90, 30, 2.6, 190),
    "Olive": (90, 12, 3.8, 240),
    "Red": (80, 9, 3.0, 110),
    "Yellow": (80, 6, 4.2, 170),
    "Sand": (100, 10, 3.2, 60),
    "Kids blue": (45, 16, 2.8, 150),
    "Kids pink": (45, 11, 3.0, 80),
}
SWITCHING, SALES_CV, PROMOTION = 0.35, 0.2, 0.3
PRICE, SALES, ELASTICITY, STOCK = np.array(list(JACKETS.values())).T
random = np.random.default_rng(4)


def weeks(first, discount, advertised, popularity=1.0):
    """Each week's demand at these discounts, as the rows of an export."""
    appeal = SALES * np.exp(ELASTICITY * discount + PROMOTION * advertised)
    crowding = 1 - SWITCHING + SWITCHING * appeal.sum(axis=1, keepdims=True) / SALES.sum()
    noise = random.gamma(SALES_CV**-2, SALES_CV**2, discount.shape)
    dates = pd.date_range(first, periods=len(discount), freq="7D")
    return pd.DataFrame(
        {
            "date": np.repeat(dates, len(JACKETS)),
            "product": list(JACKETS) * len(dates),
            "price": (PRICE * (1 - discount)).round(2).ravel(),
            "quantity": random.poisson(popularity * noise * appeal / crowding).ravel(),
            "promotion": advertised.astype(int).ravel(),
        }
    )


def main():
    """Write the four files beside this one."""
    folder = Path(__file__).parent
    offers = random.choice([0, 0.1, 0.2, 0.3, 0.4], (30, 8), p=[0.64, 0.1, 0.1, 0.08, 0.08])
    discount = np.repeat(offers, 2, axis=0)
    discount[:, -1] = discount[-2:] = 0
    advertised = (discount > 0) & (random.random((60, 8)) < 0.3)
    fashion = random.normal(0, 0.07, (60, 8)).cumsum(axis=0)  # colours come and go
    history = weeks("2024-07-08", discount, advertised, np.exp(fashion - fashion[-1]))
    shelf = np.round(np.tile(SALES, 60) * random.uniform(2.5, 9, len(history))).astype(int)
    history["quantity"] = np.minimum(history["quantity"], shelf)
    history["closing_stock"] = shelf - history["quantity"]
    history.to_csv(folder / "jacket_sales.csv", index=False)

    stock = {"product": list(JACKETS), "stock": STOCK.astype(int), "salvage_value": PRICE / 10}
    pd.DataFrame(stock).to_csv(folder / "jacket_stock.csv", index=False)

    discount = np.tile([0.1, 0, 0.2, 0.1, 0.3, 0, 0, 0], (2, 1))
    popularity = np.array([1, 1, 0.55, 1, 1.9, 1, 1, 1])
    sold = weeks("2025-09-01", discount, np.zeros((2, 8), bool), popularity)
    sold.drop(columns="promotion").to_csv(folder / "jacket_sold.csv", index=False)
    stock["stock"] = stock["stock"] - sold["quantity"].to_numpy().reshape(2, 8).sum(axis=0)
    pd.DataFrame(stock).to_csv(folder / "jacket_stock_later.csv", index=False)


if __name__ == "__main__":
    main()
