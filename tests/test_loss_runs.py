"""Totals and weights in claim files: each is read right, or asked about with advice that gives the right law."""

import ast
import gzip
import io
import random
import re
from collections import Counter
from fractions import Fraction

import pytest
from loss_runs import loss_run

import tailsum as ts
from tailsum.model.files.figure_column import FigureColumn
from tailsum.model.files.figures import read_figure

OPTION = r"""\w+=(?:\[[\d, ]*\]|'[^']*'|"[^"]*"|\w+)"""
TABLE = {100: 5, 200: 3, 500: 2}


def read(text, **options):
    return ts.read_claims(io.StringIO(text.replace("|", "\n")), **options)


def law(amounts):
    return ts.Discrete(dict(Counter(amounts)), normalize=True)


def advice(text, **options):
    """Each set of options that the error offers, in its order."""
    with pytest.raises(ts.TailsumError) as error:
        read(text, **options)
    offers = re.findall(rf"{OPTION}(?:, {OPTION})*", str(error.value))
    calls = (ast.parse(f"f({offer})", mode="eval").body for offer in offers)
    return [{each.arg: ast.literal_eval(each.value) for each in call.keywords} for call in calls]


@pytest.mark.parametrize(
    ("text", "rows", "claims"),
    [
        ("Claim,Paid|Total,380|A1,100|A2,250|A3,30", [2], [100, 250, 30]),
        (
            "Year,Claim,Paid|22,A1,100|22,A2,250|22 Total,,351|23,B1,40|23 Total,,41|Total,,391",
            [4, 6, 7],
            [100, 250, 40],
        ),
        ("Claim,Cause,Paid|A1,Dent,100|A2,Total loss,2500|A3,Hail,30|Total,,2631", [5], [100, 2500, 30]),
        ("Cause,Paid|Total loss,2500|Dent,100|Total,2600", [4], [100, 2500]),
        ("Line,Claim,Paid|a,A1,100|a,A2,200|,,300|b,B1,400|b,B2,100|,,500|,,800", [4, 7, 8], [100, 200, 400, 100]),
        ("Line,Claim,Paid|a,A1,100|b,B1,400|b,B2,75|b,,475|c,C1,10|c,C2,20|c,,30", [5, 8], [100, 400, 75, 10, 20]),
        ("Claim,Paid|A1,100|A2,250|Total,350|Average,175|Count,2|Max,250|Spread,150", [4, 5, 6, 7, 8], [100, 250]),
        ("Claim,Paid|A1,100|A2,250||Number of claims,2|90th percentile,235", [5, 6], [100, 250]),
        ("Claim,Paid|A1,100|A2,250|Total in thousands,0.4", [4], [100, 250]),
        ("Claim,Paid|A1,100|A2,250|Total,350|A3,30", [4], [100, 250, 30]),
        ("Claim,Paid|A1,100.4|A2,-50.3|A3,30.45|,81", [5], [100.4, -50.3, 30.45]),
        ("Name,Paid|Ann,100|Bob,250|Cy,30|Yhteensä,380", [5], [100, 250, 30]),
        ("Name,Paid|Fire,300|Ann,100|Bob,200|Motor,500|Cy,400|Di,100|Grand Total,800", [2, 5, 8], [100, 200, 400, 100]),
        (
            "Row Labels,Sum of Paid|2022,845|Fire,350|A1,100|A2,250|Motor,495|B1,400|B2,95|2023,50|Fire,50|C1,20|C2,30"
            "|Grand Total,895",
            [2, 3, 6, 9, 10, 13],
            [100, 250, 400, 95, 20, 30],
        ),
        ("1234.56|789.01|2023.57", [3], [1234.56, 789.01]),
        ("Amount,Count|100,5|200,3|500,2|Total,10", [5], TABLE),
        ("Amount,Count|100,5|200,3|500,2|800,10", [5], TABLE),
        ('Claim,Note,Paid|A1,"two|lines",100|A2,,250|Total,,350', [5], [100, 250]),
    ],
)
def test_one_error_lists_every_summary(text, rows, claims):
    assert advice(text)[0] == {"skip_rows": rows}
    assert read(text, skip_rows=rows) == law(claims)


@pytest.mark.parametrize(
    "text",
    [
        "Claim,Cause,Paid|A1,Glass,100|A2,Dent,250|A3,Total loss,350",
        "Cause,Paid|Glass,100|Dent,250|Total loss,25000",
        "Claim,Claimant,Paid|A1,Max,100|A2,Ann,250|A3,Min,30",
        "Claim,Injury,Paid|1,Temporary Total,100|2,Permanent Total,100|3,Medical,30",
        "Claim,Paid|A1,100|,250|A3,30|,77",
        "Paid|100|200|300",
        "Paid|50000|0.25|50000",
        "N,Amount|1,1200|2,5000|3,300",
        "N,Amount|3,1200|1,5000|2,300",
        "#,Amount|7,1200|9,5000|12,300",
        "Claim,Count,Paid|A1,1,50|A2,1,30",
        "Exchange rate,Paid|1.1,5|1.2,7",
    ],
)
def test_each_row_is_one_claim(text):
    assert read(text) == law(row.split(",")[-1] for row in text.split("|")[1:])


def test_a_subtotal_is_listed_although_one_of_its_claims_is_missing():
    text = "Claim,Paid|A1,n/a|A2,250|,350|B1,400|B2,75|,475"
    assert advice(text)[0] == {"skip_rows": [4, 7]}
    assert read(text, skip_rows=[4, 7], **advice(text, skip_rows=[4, 7])[0]) == law([250, 400, 75])


@pytest.mark.parametrize("seed", range(0, 240, 40))
def test_random_loss_runs(seed):
    for text, rows, cents in (loss_run(k, with_summaries=k % 4 > 0) for k in range(seed, seed + 40)):
        options = advice(text)[0] if rows else {"skip_rows": []}
        assert options == {"skip_rows": rows}, text
        assert read(text, **options) == law(Fraction(each, 100) for each in cents)


def test_subtotals_far_below_the_first_rows():
    draw, rows, sums = random.Random(1), ["Claim,Paid"], []
    for group in range(3):
        cents = [draw.randrange(10**6) for _ in range(15_000)]
        rows += [*(f"C{group}-{k},{y / 100}" for k, y in enumerate(cents)), f",{sum(cents) / 100}"]
        sums.append(len(rows))
    assert advice("|".join(rows))[0] == {"skip_rows": sums}


@pytest.mark.parametrize(
    "text",
    [
        "Amount,# claims|100,50|200,30|500,20",
        "Loss,CDF|100,0.5|200,0.8|500,1",
        "Loss,Cumulative %|500,100|200,80|100,50",
        "Loss,Cumulative count|100,5|200,8|500,10",
        "Loss,P(X>x)|100,0.5|200,0.2|500,0",
        "Loss,Exceedance probability|100,1|200,0.5|500,0.2",
        "Loss,Count,Cumulative|100,5,5|200,3,8|500,2,10",
        "N,Probability|100,0.5|200,0.3|500,0.2",
    ],
)
def test_plain_weights(text):
    assert read(text) == read(text, column=0) == law(TABLE)


EACH_ONCE = [100, 200, 500]


@pytest.mark.parametrize(
    ("text", "options", "laws"),
    [
        ("Policy,Claim Count,Incurred|P1,5,100|P2,3,200|P3,2,500", {}, [EACH_ONCE, TABLE]),
        ("Year,Claims,Paid|2020,5,100|2021,3,200|2022,2,500", {"column": "Paid"}, [EACH_ONCE, TABLE]),
        ("Amount,Policies|100,5|200,3|500,2", {"column": "Amount"}, [EACH_ONCE, TABLE]),
        ("Amount,N|100,1|200,2|500,3", {}, [EACH_ONCE, {100: 1, 200: 2, 500: 3}]),
        ("Event ID,Rate,Loss|1,0.05,100|2,0.03,200|3,0.02,500", {}, [TABLE, EACH_ONCE]),
        ("Loss,Annual rate|100,5|200,3|500,2", {"column": "Loss"}, [TABLE, EACH_ONCE]),
        (
            "Loss,Frequency|100,1|200,0.6|500,0.41",
            {},
            [{100: 40, 200: 19, 500: 41}, {100: 100, 200: 60, 500: 41}, EACH_ONCE],
        ),
        ("Loss,Probability|100,0.5|200,0.8|500,1", {}, [TABLE, {100: 5, 200: 8, 500: 10}, EACH_ONCE]),
        ("Loss,Probability|100,0.33|200,0.33|500,0.33", {}, [EACH_ONCE, EACH_ONCE]),
        ("Loss,CDF|100,0.45|200,0.72|500,0.9", {}, [TABLE, EACH_ONCE]),
        ("Loss,Percent|500,62.5|200,25|100,12.5", {}, [EACH_ONCE, {100: 1, 200: 2, 500: 5}]),
        ("Loss,Cumulative|500,500|100,600|200,800", {}, [EACH_ONCE]),
        ("Paid,Reserve,Total Incurred|1,2,3|5,0,5", {}, [[3, 5], [1, 5], [2, 0]]),
        ("Claim,Paid|A1, -  |A2,5", {}, [[0, 5], [5], [5]]),
    ],
)
def test_each_piece_of_advice_gives_its_law(text, options, laws):
    assert [read(text, **options | offer) for offer in advice(text, **options)] == list(map(law, laws))


def test_the_sum_of_the_rates_is_the_poisson_mean():
    text = "Event ID,Rate,Loss|1,0.5,100|2,0.2,400|3,0.01,5000"
    with pytest.raises(ts.TailsumError, match=r"Poisson\(0.71\)"):
        read(text, column="Loss")
    assert ts.Compound(ts.Poisson(0.71), read(text, **advice(text)[0])).mean() == 50 + 80 + 50


def test_an_accounting_zero():
    assert read('Claim,Amount|1," $1,200.00 "|2, $-   |3,- $') == law([1200, 0, 0])


def test_reading_by_shapes_agrees_with_reading_each_cell():
    draw, pieces = random.Random(2), [*"0012345,.,. -()$%/e'", "e+", "E-0", "000", "1234567890123", "\u0663", "EUR"]
    cells = ["".join(draw.choices(pieces, k=draw.randint(0, 6))) for _ in range(6000)]
    cells = [cell for cell in cells if not re.search(r"[eE][-+]?\d{3}", cell)]
    column = FigureColumn()
    column.extend(cells[:50])
    column.extend(cells[50:])
    figures = [read_figure(cell.strip()) for cell in cells]
    assert column.where(lambda kind: kind.figure).tolist() == [figure is not None for figure in figures]
    assert [column.cell(k) for k in range(len(cells))] == [cell.strip() for cell in cells]
    for place, mark in enumerate(".,"):
        multiples, unit = column.multiples(mark)
        assert [each * unit for each in multiples.tolist()] == [(figure and figure[place]) or 0 for figure in figures]


def test_open_files(tmp_path):
    path, expected = tmp_path / "claims.csv", law([1250.5, 30])
    path.write_bytes("Schadenhöhe\r\n1.250,50 €\r\n30\r\n".encode("cp1252"))
    with path.open("rb") as binary, path.open(encoding="cp1252") as text, path.open(encoding="utf-8") as wrong:
        assert ts.read_claims(binary) == ts.read_claims(text) == expected
        for file, message in ((binary, r"seek\(0\)"), (wrong, '"rb"')):
            with pytest.raises(ts.TailsumError, match=f"claims.csv: .*{message}"):
                ts.read_claims(file)
    with pytest.raises(ts.TailsumError, match="closed"):
        ts.read_claims(binary)
    with gzip.open(io.BytesIO(gzip.compress(path.read_bytes()))) as unpacked:
        assert ts.read_claims(unpacked) == expected
