"""Claim files as people save them give the law of the clean file, or a message that settles the doubt."""

import datetime
import gzip
import re
import tempfile
import zipfile
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailsum as ts

SEARCH = settings(max_examples=200, deadline=None, derandomize=True, database=None)
OBSERVED = ts.Discrete({"1250.5": "1/2", -200: "1/4", 30: "1/4"})
WEIGHTED = ts.Discrete({100: "1/2", "2500.25": "3/10", 12000: "1/5"})


@pytest.fixture
def read(tmp_path):
    def read(content, *arguments, **options):
        path = tmp_path / "claims.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return ts.read_claims(path, *arguments, **options)

    return read


@pytest.fixture
def workbook(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")

    def saved(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "claims.xlsx")
        return tmp_path / "claims.xlsx"

    return saved


@pytest.mark.parametrize(
    "text",
    [
        "1250.5\n-200\n30\n1250.50",
        "AMOUNT\r\n1250.5\r\n-200\r\n\r\n30\r\n1.2505e3\r\n",
        "Loss\r1250.5\r\u2212200\r+30\r1250.5\r",
        'Fire claims\nExported on 1 May\n\namount\n"$1,250.50"\n($200.00)\n$30\n"$1,250.5"\n',
        "Betrag\n1.250,50 €\n-200,00 €\n30,- €\n1250,5 €\n",
        "montant\n1\u202f250,50\n200-\n30\n1 250,5\n",
        "amount\nCHF 1'250.50\nCHF -200\nCHF 30.-\nCHF 1\u2019250.50\n",
        "claim id,date,paid\n1,2024-01-02,1250.5\n2,2024-01-03,-200\n3,2024-02-01,30\n4,2024-03-01,1250.5\n",
        "Datum;Schaden\n01.02.2024;1250,5\n02.02.2024;-200\n;\n03.02.2024;30\n04.02.2024;1250,5\n",
        ",amount\n0,1250.5\n1,-200\n2,30\n3,1250.5\n",
        '"","x"\n"1",1250.5\n"2",-200\n"3",30\n"4",1250.5\n',
        'note,amount\n"two\nlines",1250.5\n"a, b",-200\nc,30\nd,1250.5\n',
        "sep=;\namount;count\n1250,5;2\n-200;1\n30;1\n",
        "amount\tcount\n1250.5\t2\n-200\t1\n30\t1\n7\t0\n",
        "# claims of one year\n1250.5\n-200\n30\n1250.5\n",
    ],
)
def test_observed_amounts(read, text):
    assert read(text) == OBSERVED


@pytest.mark.parametrize(
    "text",
    [
        "amount,probability\n100,0.5\n2500.25,0.3\n12000,0.2\n",
        "100,0.5\n2500.25,0.3\n12000,0.2\n",
        "  100   0.5\n 2500.25  0.3\n12000 0.2\n",
        "Prob | Size\n1/2 | 100\n3/10 | 2500.25\n1/5 | 12000\n",
        "Betrag;Wahrscheinlichkeit\n100;50 %\n2.500,25;30 %\n12.000;20 %\n",
        'Amount (USD),Probability (%)\n100,50\n"2,500.25",30\n"12,000",20\n',
        "Severity study,,\n,,\nx,Number of claims,\n100,2,\n2500.25,3,\n12000,2,\n100,3,\n",
    ],
)
def test_amounts_with_weights(read, text):
    assert read(text) == WEIGHTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    text = "Schadenhöhe;Häufigkeit\r\n100 €;5\r\n2.500,25 €;3\r\n12.000 €;2\r\n"
    assert read(text.encode(encoding)) == WEIGHTED


@pytest.mark.parametrize(("name", "page"), [("Убыток", "cp1251"), ("Škoda", "cp1250"), ("損害額", "cp932")])
def test_a_column_is_found_by_its_name_in_any_code_page(read, name, page):
    text = f"a;{name}\n1;1250.5\n2;-200\n3;30\n4;1250.5\n"
    assert read(text.encode(page), name) == OBSERVED


def test_amounts_stay_exact(read):
    law = read("0.1\n123456789012345678901234567890.01\n")
    assert law.mean() == Fraction("123456789012345678901234567890.11") / 2


@pytest.mark.parametrize(
    ("text", "message", "options", "law"),
    [
        ("amount\n1,250\n", 'row 2.*ambiguous.*decimal="."', {"decimal": "."}, {1250: 1}),
        ("amount\n1,250\n", 'decimal=","', {"decimal": ","}, {1.25: 1}),
        ("1,250\n", "row 1.*ambiguous", {"decimal": "."}, {1250: 1}),
        ("id;amount\n1;1.250\n", "row 2.*ambiguous", {"decimal": ","}, {1250: 1}),
        ("paid,incurred\n1,2\n3,4\n", "row 2.*column='paid'", {"column": "INCURRED"}, {2: 0.5, 4: 0.5}),
        ("10;3\n20;1\n", "row 1.*weights=1", {"column": 0, "weights": 1}, {10: 0.75, 20: 0.25}),
        ("amount\n5\nn/a\n", "row 3.*missing.*skip_missing", {"skip_missing": True}, {5: 1}),
        ("id,amount\n1,5\n2,\n", "row 3.*missing.*skip_missing", {"skip_missing": True}, {5: 1}),
        ("1O0\n5\n", r"row 1.*'1O0'.*skip_rows=\[1\]", {"skip_rows": [1]}, {5: 1}),
        ("who,amount\na,5\nb,5\nTotal,10\n", r"row 4.*summary.*skip_rows=\[4\]", {"skip_rows": [4]}, {5: 1}),
        ("who,amount\na,5\nSubtotal,5\nb,5\n", r"row 3.*summary", {"skip_rows": [3]}, {5: 1}),
        ("who,amount\na,5\nb,5\nTotal paid,10.01\n", "row 4.*summary", {"skip_rows": [4]}, {5: 1}),
        ("who;Betrag\na;5\nb;5\nGesamtergebnis;10\n", "row 4.*summary", {"skip_rows": [4]}, {5: 1}),
        (
            "who,amount\na,5\nb,5\nFire Total,10\nc,5\nFlood Total,5\nGrand Total,15\n",
            r"skip_rows=\[4, 6, 7\]",
            {"skip_rows": [4, 6, 7]},
            {5: 1},
        ),
        ("who,amount\na,5\nb,5\n,10\n", "row 4, the sum of the rows above", {"skip_rows": [4]}, {5: 1}),
        ("5\n5\n5\n5\n5\n25\n", r"keep_rows=\[6\]", {"keep_rows": [6]}, {5: "5/6", 25: "1/6"}),
        ("region,2024\nA,5\nB,5\n", "row 1.*year.*header=True", {"header": True}, {5: 1}),
        ("amount,currency\n5,USD\n6,JPY\n", "row 2.*row 3.*different currencies", {"skip_rows": [3]}, {5: 1}),
        ("id,amount\n1,5\n2,1,250\n", "row 3 has more cells", {"skip_rows": [3]}, {5: 1}),
        ("x,p\n1,0.33\n2,0.33\n", "sum to 0.66.*normalize=True", {"normalize": True}, {1: 0.5, 2: 0.5}),
        ("x,n,p\n1,1,0.5\n2,3,0.5\n", "weights='p'", {"weights": "n"}, {1: 0.25, 2: 0.75}),
        ("amount\n$5\n€6\n", "row 2.*row 3.*different currencies", {"skip_rows": [3]}, {5: 1}),
        ("a;amount\nx;1.5\ny;2,5\n", "row 2.*point.*row 3.*comma", {"skip_rows": [2]}, {2.5: 1}),
        ("x,count\n1,2\n2,-1\n", "row 3.*negative", {"column": "x", "weights": False}, {1: 0.5, 2: 0.5}),
    ],
)
def test_the_message_names_the_option_that_settles_a_doubt(read, text, message, options, law):
    with pytest.raises(ts.TailsumError, match=message):
        read(text)
    assert read(text, **options) == ts.Discrete(law)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no amounts"),
        ("amount\n", {}, "no amounts"),
        ("amount\n5\ninf\n", {}, "row 3.*not a number"),
        ("amount\n5\n1e99999\n", {}, "row 3"),
        ('amount\n"5\n6\n', {}, "row 2.*quote"),
        ("amount\n5\n", {"column": "amuont"}, "did you mean amount"),
        ("amount\n5\n", {"sheet": 0}, "workbooks"),
        ("amount\n5\n", {"encoding": "rot13"}, "encoding"),
        (gzip.compress(b"5\n", mtime=0), {}, "compressed"),
        (b"PK\x03\x04 and then nothing", {}, "damaged"),
    ],
)
def test_unreadable_files(read, content, options, message):
    with pytest.raises(ValueError, match=f"claims.csv: .*{message}"):
        read(content, **options)


def test_paths_that_are_not_files(tmp_path):
    for path, message in [(tmp_path, "not a regular file"), (tmp_path / "none.csv", "no such file"), (3, "name of")]:
        with pytest.raises(ts.TailsumError, match=message):
            ts.read_claims(path)


def test_a_fault_far_below_the_first_rows_is_found(read):
    with pytest.raises(ts.TailsumError, match=r"row 5002.*'12x'"):
        read("amount\n" + "5\n" * 5000 + "12x\n")


def test_model_text_reads_a_file(tmp_path):
    path = tmp_path / "claims.csv"
    path.write_text("a,b\n1,20\n2,40\n")
    model = ts.parse(f"Compound(Poisson(2), read_claims({str(path)!r}, column=1).discretize(10))")
    assert model == ts.Compound(ts.Poisson(2), ts.Discrete({20: 0.5, 40: 0.5}))


def test_too_fine_a_span_gets_a_discretize_call_that_works(read):
    claims = read("amount\n1234567.89\n250000.01\n99.99\n")
    for ask in (lambda S: S.sf(5e6, digits=15), lambda S: S.quantile(0.99, digits=15), lambda S: S.table(5e6).sf):
        with pytest.raises(ts.TailsumError, match="discretize") as refusal:
            ask(ts.Compound(ts.Poisson(2), claims))
        span = re.search(r"discretize\(([\d.]+)\)", str(refusal.value))[1]
        assert 1e3 <= 5e6 / float(span) <= 1e6


def test_a_workbook_with_a_title_dates_and_numbers_stored_as_text(workbook):
    day = datetime.date(2024, 1, 2)
    rows = [
        ["Fire claims"],
        [],
        [None, "Date", "Paid"],
        *([None, day, y] for y in (1250.5, "(200)", 0.1 * 300, 1250.5)),
    ]
    assert ts.read_claims(workbook(notes=[["see the next sheet"]], data=rows)) == OBSERVED


def test_two_sheets_of_numbers_need_a_choice(workbook):
    path = workbook(fire=[[1], [2]], motor=[[3]])
    with pytest.raises(ts.TailsumError, match="sheet='fire'"):
        ts.read_claims(path)
    assert ts.read_claims(path, sheet="Motor") == ts.read_claims(path, sheet=1) == ts.Discrete({3: 1})


def test_a_formula_with_no_saved_value_is_not_an_empty_row(workbook):
    with pytest.raises(ts.TailsumError, match=r"row 3.*formula"):
        ts.read_claims(workbook(data=[["amount"], [5], ["=A2*2"]]))


def test_total_as_a_kind_of_loss_is_a_claim(read):
    assert read("kind,amount\nPartial,30\nTotal,1250.5\nPartial,-200\nTotal,1250.5\n") == OBSERVED


@pytest.mark.parametrize(
    ("method", "moved"),
    [
        ("down", {-20: 1, 0: 1, 10: 2}),
        ("up", {-10: 1, 10: 2, 20: 1}),
        ("round", {-10: 1, 0: 1, 10: 1, 20: 1}),
        ("mean", {-20: 0.25, -10: 0.75, 0: 0.5, 10: 1.75, 20: 0.75}),
    ],
)
def test_observed_amounts_are_moved_onto_a_lattice(read, method, moved):
    assert read("-12.5\n5\n10\n17.5\n").discretize(10, method) == ts.Discrete(moved, normalize=True)


def _outcome(content, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "claims.csv")
        path.write_bytes(content)
        try:
            return ts.read_claims(path, **options)
        except ts.TailsumError as error:
            return error


_SCRAPS = [*"0159,.;\t\"'-()%€ e/\r\n\n\0|", "amount", "count", "p", "Total", "n/a", "250", "sep=", "\ufeff", "\u00b2"]
_OPTIONS = {
    "column": st.sampled_from([0, 1, "amount", ""]),
    "weights": st.sampled_from([0, 1, False, "p"]),
    "decimal": st.sampled_from(".,"),
    "delimiter": st.sampled_from(["", " ", ",", ";", "\\", "]", "^", "\0"]),
    "header": st.booleans(),
    "skip_missing": st.booleans(),
}


@SEARCH
@given(
    st.binary(max_size=40) | st.lists(st.sampled_from(_SCRAPS), max_size=25).map(lambda each: "".join(each).encode()),
    st.just({}) | st.fixed_dictionaries({}, optional=_OPTIONS),
)
def test_any_file_gives_a_law_or_a_refusal(content, options):
    outcome = _outcome(content, **options)
    assert isinstance(outcome, ts.TailsumError) or sum(weight for _, weight in outcome.parameters["table"]) == 1


@SEARCH
@given(
    cents=st.lists(
        st.integers(-(10**9), 10**9) | st.integers(-99, 9999).map(lambda k: 100 * k), min_size=1, max_size=6
    ),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), ("'", ".")]),
    short=st.booleans(),
    header=st.sampled_from([[], ["amount"], ["Claims of last year", "", "Paid"]]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_no_spelling_gives_another_law(cents, marks, short, header, end, encoding):
    group, mark = marks
    spelt = [f"{Decimal(each).scaleb(-2):,}".translate({ord(","): group, ord("."): mark}) for each in cents]
    spelt = [each.removesuffix(f"{mark}00") if short else each for each in spelt]
    content = end.join([*header, *spelt]).encode(encoding)
    outcome = _outcome(content)
    if isinstance(outcome, ts.TailsumError):
        outcome = _outcome(content, decimal=mark, delimiter="")
    assert outcome == ts.Discrete([(Fraction(each, 100), 1) for each in cents], normalize=True)


def test_rs_table_with_row_names(read):
    assert read('"kind" "amount"\n"1" "fire" 100\n"2" "flood" 250.5\n') == ts.Discrete({100: 0.5, 250.5: 0.5})
    assert read('"amount"\n"1" 100\n"2" 250\n') == ts.Discrete({100: 0.5, 250: 0.5})


def test_a_mass_is_not_a_weight(read):
    assert read("loss,weight (kg)\n100,30\n200,45\n", "loss") == ts.Discrete({100: 0.5, 200: 0.5})


def test_an_autosum_is_not_a_claim(workbook):
    path = workbook(data=[["amount"], [5], [7], ["=SUM(A2:A3)"]])
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:  # as a spreadsheet saves it, with the formula's value
        for name, content in members.items():
            archive.writestr(name, re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>12</v>", content))
    with pytest.raises(ts.TailsumError, match=r"row 4, a formula over its column.*skip_rows=\[4\]"):
        ts.read_claims(path)
