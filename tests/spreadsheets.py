"""Recalculate a workbook in LibreOffice, and find its figures."""

import shutil
import subprocess

import openpyxl
import pytest


def recalculated(book, folder):
    """openpyxl stores no values, so LibreOffice has to work each one out."""
    if not (office := shutil.which("soffice")):
        pytest.skip("no LibreOffice on PATH")
    book.save(folder / "bare.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [office, profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "out", folder / "bare.xlsx"]
    subprocess.run(command, check=True, capture_output=True)
    return openpyxl.load_workbook(folder / "out/bare.xlsx", data_only=True)


def row_of(sheet, label, under=None):
    labels = [cell.value for cell in sheet["A"]]
    return labels.index(label, labels.index(under) if under else 0) + 1


def totals(sheet, first_heading="Origin"):
    headings, values = (sheet[row_of(sheet, label)] for label in (first_heading, "Total"))
    return {heading.value: cell.value for heading, cell in zip(headings, values, strict=True)}
