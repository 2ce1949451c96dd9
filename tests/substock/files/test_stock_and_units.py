"""Stock tables give net pieces, and a plant's table one time unit, in any spelling."""

import warnings

import pytest

from substock import read_plant
from substock.files.stock import read_stock

HEADER = "product,demand_rate,production_rate,holding_cost,backorder_cost"


@pytest.fixture
def read(tmp_path):
    def read(reader, text, *arguments):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = reader(tmp_path / "table.csv", *arguments)
        return result, " ".join(str(warning.message) for warning in caught)

    return read


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Artikel;Bestand;Reserviert;Bestandswert\nA;10;60;95,5\nB;180;0;900\n", ""),
        ("Référence;Stock (jours);Qté en stock;Reliquat\nA;0;0;50\nB;9;180;-\n", ""),
        ("sku,on hand,sales orders,on order,min\nA,0,50,500,20\nB,180,0,0,20\n", ""),
        ("Bidhaa,Ghalani,Imehifadhiwa,Inapatikana\nA,10,60,-50\nB,200,20,180\n", ""),
        ("item,on hand,Varattu,available\nA,10,60,-50\nB,200,20,180\n", ""),
        ("item,North,South,Total\nA,-20,-30,-50\nB,100,80,180\n", ""),
        ("item,site,qty\nA,N,-20\n,S,-30\nB,N,100\n,S,80\n", ""),
        ("item,site,qty\nA,N,-20\nA,S,-30\nA,Jumla,-50\nB,N,100\nB,S,80\nB,Jumla,180\n", "Jumla"),
        ("item,site,qty\nA,N,-50\nB,N,100\nB,Quarantine,80\n", "Quarantine"),
        ("item,stock (000s)\nA,-0.05\nB,0.18\n", "1,000"),
        ("item,stock,unit\nA,-50,pcs\nB,180,case\n", "case"),
        ("date,item,stock\n2024-01-01,A,7\n2024-01-02,A,-50\n2024-01-02,B,180\n", "last date"),
    ],
    ids=range(12),
)
def test_net_stock(read, text, said):
    pieces, message = read(read_stock, text, ["A", "B"])
    assert pieces == pytest.approx({"A": -50, "B": 180})
    assert said in message if said else not message


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            "Artikel;Bedarf (Stk/Woche);Produktionsrate (Stk/Woche);Lagerkosten "
            "(€/Stk/Woche);backorder_cost\nA;70;700;1;9",
            "",
        ),
        (
            "Produit;Demande par semaine;Cadence par jour;Coût de stockage / semaine;Coût de "
            "retard / semaine\nA;70;100;1;9",
            "time units",
        ),
        (
            "product,Weekly demand,Production rate/wk,holding cost (per 100 "
            "pcs),backorder_cost\nA,70,700,100,9",
            "0.01",
        ),
        (f"Wszystkie dane na tydzień\n{HEADER}\nA,70,700,1,9", "per week"),
        (f"{HEADER}\n,pcs/week,pcs/day,$/week,$/week\nA,70,100,1,9", "time units"),
        (
            "Parameter,Unit,A\nDemand,pcs/week,70\nProduction rate,pcs/week,700\nHolding "
            "cost,$/week,1\nBackorder cost,$/week,9",
            "",
        ),
    ],
    ids=range(6),
)
def test_rates_and_costs_come_to_one_time_unit(read, text, said):
    plant, message = read(read_plant, text)
    (product,) = plant.products
    figures = (
        product.demand_rate,
        product.production_rate,
        product.holding_cost,
        product.backorder_cost,
    )
    assert (plant.time_unit, figures) == ("week", pytest.approx((70, 700, 1, 9)))
    assert said in message if said else not message


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"{HEADER},Basis\nA,70,700,1,9,per week", "Basis"),
        (f"{HEADER},Palvelutaso\nA,70,700,1,9,0.95", "Palvelutaso"),
        (HEADER.replace("g_cost", "g_cost (p.a.)") + "\nA,70,700,1,9", "no time unit is named"),
        (HEADER.replace("n_rate", "n_rate (pcs/wiki)") + "\nA,70,700,1,9", "'wiki' is unknown"),
    ],
    ids=range(4),
)
def test_what_could_change_a_plant_is_never_passed_over(read, text, said):
    assert said in read(read_plant, text)[1]


@pytest.mark.parametrize(
    "row", ["Keskiarvo,350,1000,0.2,1.25", "Jumla,700,,,", ",700,2000,0.4,2.5"]
)
def test_a_summary_row_is_known_by_its_numbers(read, row):
    plant, said = read(read_plant, f"{HEADER}\nA,400,1000,0.2,2\nB,300,1000,0.2,0.5\n{row}\n")
    assert (plant.names, "a total or a note" in said) == (("A", "B"), True)
