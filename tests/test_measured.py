"""Data files as people save them. The lines are synthetic."""

import openpyxl
import pytest

import lutt

HEADER = "field_T,state,polarization,energy_meV,error_meV\n"
BODY = "0.5,hh1s,+,1533.25,0.05\n-3,hh2s,-,1545.5,0.1\n9,lh1s,-,1541,0.2\n"
CLEAN = HEADER + BODY
LINES = [(0.5, "hh1s", "+", 1533.25, 0.05), (-3, "hh2s", "-", 1545.5, 0.1), (9, "lh1s", "-", 1541, 0.2)]
SIGMA = CLEAN.replace(",+,", ",σ+,").replace(",-,", ",σ-,")
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

VARIANTS = {
    "clean": CLEAN,
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": SIGMA.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows-1252": ("Probe für 4 K ± 0,1\n" + CLEAN.replace("-", "–")).encode("cp1252"),
    "Windows-1253": SIGMA.encode("cp1253"),
    "σ lost": SIGMA.encode("cp1252", errors="replace"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   ").replace("field_T", "B (T)").replace("hh2s", "hh 2s"),
    "spaces after commas": CLEAN.replace(",", " , "),
    "decimal commas": GERMAN,
    "quoted decimal commas": "\n".join(",".join(f'"{c}"' for c in row.split(";")) for row in GERMAN.splitlines()),
    "thousands": GERMAN.replace("1533,25", "1.533,25").replace("1545,5", "1 545,5"),
    "title and comments": "sep=,\nSample 7, run 2\n\n# field, state\n" + HEADER + "# cooled\n" + BODY + "% end\n",
    "header in a comment": "# " + CLEAN,
    "comment after a row": CLEAN.replace("0.05", "0.05  # weak"),
    "units row": "B,State,Pol.,Energy,Error\n(T),,,(meV),(meV)\n" + BODY,
    "empty rows and columns": "".join(f",{row},,\n,,,,,,,\n" for row in CLEAN.splitlines()),
    "full-width digits": CLEAN.replace("0.5,", "０．５,"),
    "a row of hashes": CLEAN.replace("9,lh1s", "########\n9,lh1s"),
    "sigma as the error": CLEAN.replace("error_meV", "sigma_meV"),
    "standard error": CLEAN.replace("error_meV", "Std. error (meV)"),
    "upper case": CLEAN.upper(),
    "units in brackets": "B (T),State,Polarisation,Energy [meV],Error (meV)\n" + BODY,
    "sigma": CLEAN.replace(",+,", ",sigma+,").replace(",-,", ",Sigma -,"),
    "Unicode signs": SIGMA.replace("σ+", "σ⁺").replace("-", "−"),
    "bare and split states": CLEAN.replace("hh1s", "1s").replace("hh2s", "hh,2s").replace("lh1s", '"lh,1s"'),
    "other columns, in another order": "note,energy_meV,error_meV,polarization,state,field_T\n"
    + "".join(f"=x,{e},{d},{p},{s},{b}\n" for b, s, p, e, d in LINES),
    "header repeated": CLEAN.replace("9,lh1s", HEADER + "9,lh1s"),
    "a line that was not seen": CLEAN + "9,hh4s,+,,\n9,hh3s,+,n/a,\n",
    "eV": HEADER.replace("energy_meV", "energy_eV")
    + "".join(f"{b},{s},{p},{e / 1e3},{d}\n" for b, s, p, e, d in LINES),
    "wavelength": HEADER.replace("energy_meV", "wavelength_nm")
    + "".join(f"{b},{s},{p},{1239841.984332 / e},{d}\n" for b, s, p, e, d in LINES),
    "units in cells": "B,state,pol,E,error\n" + "".join(f"{b} T,{s},{p},{e} meV,{d}meV\n" for b, s, p, e, d in LINES),
}


def read(tmp_path, content):
    path = tmp_path / "lines.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return lutt.read_lines(path)


def assert_clean(lines):
    assert [tuple(vars(line).values())[:5] for line in lines] == [pytest.approx(line, abs=1e-6) for line in LINES]


@pytest.mark.parametrize("name", VARIANTS)
def test_variants_give_the_clean_lines(tmp_path, name):
    assert_clean(read(tmp_path, VARIANTS[name]))


def test_workbook(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Notes on the sample"])
    sheet = workbook.create_sheet()
    for row in [["Run 2"], [], HEADER.strip().split(","), *LINES]:
        sheet.append(row)
    workbook.save(tmp_path / "lines.xlsx")
    assert_clean(lutt.read_lines(tmp_path / "lines.xlsx"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n" + CLEAN.replace("energy_meV", "energy"), "line 2: the column 'energy' has no unit: eV or meV?"),
        (CLEAN.replace("1545.5", "1.5455"), "line 3: '1.5455' read in meV .* Is it eV or meV?"),
        (GERMAN.replace("1541", "1,541"), "line 4: '1,541' read in meV"),
        (VARIANTS["eV"].replace("error_meV", "error"), "line 1: the column 'error' has no unit"),
        (CLEAN.replace("1533.25", "1533,25"), "line 2: the row has more cells"),
        (HEADER + "T,,,eV,meV\n" + BODY, "line 2: the unit 'eV' does not fit"),
        (CLEAN.replace(",+,", ",RCP,"), "line 2: 'RCP' is not a polarization"),
        (CLEAN.replace("hh2s", "2p"), "line 3: '2p' is not a state"),
        (CLEAN.replace("-3,", ","), "line 3: the field '' is not a number"),
        (CLEAN.replace("-3,", "#DIV/0!,"), "line 3: the field '#DIV/0!' is not a number"),
        (CLEAN.replace("0.05", "0"), "line 2: error must be"),
        (CLEAN.replace("state", "kind"), "line 1 has no column for state"),
        (CLEAN.replace("error_meV", "E (meV)"), "two columns for the energy"),
        (HEADER, "no measured lines"),
        ("", "no header row"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(256)), "not a text file"),
        (b"PK\x03\x04broken", "not a readable .xlsx"),
        (HEADER + BODY * 7000, "more than 20,000 rows"),
        (b"x" * 5_000_001, "larger than 5 MB"),
    ],
    ids=range(19),
)
def test_ambiguous_and_wrong_files_name_the_line_and_the_cause(tmp_path, content, message):
    with pytest.raises(lutt.InputError, match=message):
        read(tmp_path, content)
