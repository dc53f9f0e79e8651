import re
import zipfile

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH

from railfeeder.common.errors import InputError
from railfeeder.io.headers import WantedColumns
from railfeeder.io.tables import read_table

NEVER_CALCULATED = '<calcPr calcId="124519" fullCalcOnLoad="1"/>'
CALCULATED = '<calcPr calcId="191029"/>'


def read_cell(folder, value=0, number_format="General", *, xml=None, calculation=CALCULATED, epoch=None, wanted="cell"):
    """Save a workbook with this value, or with this XML for the cell, and read it."""
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    book.active.append(["id", "cell", "other"])
    book.active.append(["A", value, "plain"])
    book.active["B2"].number_format = number_format
    book.save(folder / "first.xlsx")
    with zipfile.ZipFile(folder / "first.xlsx") as first, zipfile.ZipFile(folder / "t.xlsx", "w") as edited:
        for name in first.namelist():
            text = re.sub("<calcPr[^>]*>", calculation, first.read(name).decode())
            edited.writestr(name, re.sub('<c r="B2".*?</c>', xml, text) if xml else text)
    (row,) = read_table(folder / "t.xlsx", WantedColumns(("id", wanted)), max_rows=10)
    return row.text(wanted)


@pytest.mark.parametrize(
    ("xml", "calculation"),
    [
        ('<c r="B2"><f>E2+F2</f><v>0</v></c>', NEVER_CALCULATED),
        ('<c r="B2" t="str"><f>E2&amp;F2</f><v></v></c>', NEVER_CALCULATED),
        ('<c r="B2"><f t="array" ref="B2">SUM(E2:F2)</f><v>0</v></c>', NEVER_CALCULATED),
        ('<c r="B2"><f>E2+F2</f><v>0</v></c>', '<calcPr calcId="124519" calcMode="manual" calcOnSave="0"/>'),
        ('<c r="B2"><f>E2+F2</f><v/></c>', CALCULATED),
        ('<c r="B2"><f>E2+F2</f></c>', ""),
    ],
)
def test_a_formula_that_was_never_calculated_is_refused_where_it_is_read(tmp_path, xml, calculation):
    with pytest.raises(InputError, match="row 2: cell is the formula '=.*E2.F2.*never calculated"):
        read_cell(tmp_path, xml=xml, calculation=calculation)
    assert read_cell(tmp_path, xml=xml, calculation=calculation, wanted="other") == "plain"


@pytest.mark.parametrize(
    ("xml", "calculation", "text"),
    [
        ('<c r="B2"><f>E2+F2</f><v>0</v></c>', CALCULATED, "0"),
        ('<c r="B2" t="str"><f>IF(E2,E2,"")</f><v></v></c>', CALCULATED, ""),
        ('<c r="B2"><f>"0123"</f><v>0</v></c>', NEVER_CALCULATED, "0123"),
        ('<c r="B2" t="inlineStr"><is><t>=A1</t></is></c>', NEVER_CALCULATED, "=A1"),
        ('<c r="B2" t="inlineStr"><is><t>1 Elm Way_x000D_\nUpton</t></is></c>', CALCULATED, "1 Elm Way\r\nUpton"),
    ],
)
def test_a_known_result_is_read(tmp_path, xml, calculation, text):
    assert read_cell(tmp_path, xml=xml, calculation=calculation) == text


@pytest.mark.parametrize(
    ("number", "number_format", "text"),
    [
        (7700900123, "00000000000", "07700900123"),
        (7700900123, r"00000\ 000000", "07700 900123"),
        (639981234, '0#" "##" "##" "##" "##', "06 39 98 12 34"),
        (7700900123, '"+44 "0', "+44 7700900123"),
        (447700900123, r"\+#", "+447700900123"),
        (4105550123, r"[<=9999999]###\-####;\(###\)\ ###\-####", "(410) 555-0123"),
        (5550123, r"[<=9999999]###\-####;\(###\)\ ###\-####", "555-0123"),
        (1206000, r"00000\-000", "01206-000"),
        (730, '00":"00', "07:30"),
        (0, "#", "0"),
        (120, "0_);(0)", "120"),
        (1200, "#,##0", "1200"),
        (2, '0 "riders"', "2"),
        (100, "0.000", "100"),
        (1, "0%", "1"),
        (-5, "000", "-5"),
    ],
)
def test_a_number_in_a_format_of_digits_is_read_as_shown(tmp_path, number, number_format, text):
    assert read_cell(tmp_path, number, number_format) == text


@pytest.mark.parametrize(("days", "text"), [(25 / 24 + 10 / 1440, "25:10:00"), (1, "24:00:00"), (0.25, "06:00:00")])
def test_times_in_a_workbook_that_counts_from_1904(tmp_path, days, text):
    assert read_cell(tmp_path, days, "h:mm", epoch=MAC_EPOCH) == text
