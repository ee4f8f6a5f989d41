"""The PDF in other scripts. Each test gives it a machine whose fonts are known."""

import io

import pypdf
import pytest
import typst
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

from runoff.report import pdf
from runoff.report.document import Charts, Section
from runoff.report.pdf_charts import chart_for_pdf
from runoff.report.plots.style import Panel, svg

NAMES = {"汽车保险": "CJK UNIFIED IDEOGRAPH", "मटर": "DEVANAGARI LETTER", "㈱": "PARENTHESIZED IDEOGRAPH STOCK"}


@pytest.fixture
def install_font(monkeypatch, tmp_path):
    """Put an empty folder in the place of the machine's fonts, and give a function that adds a font of triangles."""
    real_fonts = typst.Fonts

    def fonts(include_system_fonts, font_paths, **options):
        folders = [*font_paths, str(tmp_path)] if include_system_fonts else font_paths
        return real_fonts(include_system_fonts=False, font_paths=folders, **options)

    def install(characters):
        pen = TTGlyphPen(None)
        pen.moveTo((0, 0))
        pen.lineTo((400, 700))
        pen.lineTo((800, 0))
        pen.closePath()
        glyph_names = {ord(character): f"uni{ord(character):04X}" for character in characters}
        glyphs = dict.fromkeys([".notdef", *glyph_names.values()], pen.glyph())
        builder = FontBuilder(1000, isTTF=True)
        builder.setupGlyphOrder(list(glyphs))
        builder.setupCharacterMap(glyph_names)
        builder.setupGlyf(glyphs)
        builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (900, 0)))
        builder.setupHorizontalHeader(ascent=800, descent=-200)
        builder.setupNameTable({"familyName": "Triangles", "styleName": "Regular", "psName": "Triangles"})
        builder.setupOS2()
        builder.setupPost()
        builder.save(tmp_path / "triangles.ttf")

    monkeypatch.setattr(typst, "Fonts", fonts)
    return install


def rendered(title, chart_title):
    panel = Panel(chart_title, "x", "y", lambda axes: axes.plot([1, 2]))
    return pdf.render([Section(title, [Charts([panel])], summary=True)], {id(panel): svg(panel)}, "footer")


def text_by_font(content):
    texts = {}

    def visit(text, _matrix, _text_matrix, font, _size):
        if font:
            family = font["/BaseFont"].partition("+")[2]
            texts[family] = texts.get(family, "") + text.strip()

    pypdf.PdfReader(io.BytesIO(content)).pages[0].extract_text(visitor_text=visit)
    return texts


@pytest.mark.parametrize("name", NAMES)
def test_the_machines_font_sets_a_name_in_the_text_and_in_a_chart(install_font, name):
    install_font(name)
    summary = rendered(f"{name} motor", f"{name}: first office")
    assert summary.notices == ()
    assert text_by_font(summary.content)["Triangles"] == name * 2


@pytest.mark.parametrize(("name", "script"), NAMES.items())
def test_a_name_with_no_font_has_a_notice_that_the_pdf_shows_too(install_font, name, script):
    install_font("ก")
    for summary in (rendered(name, "Motor"), rendered("Motor", name)):
        (notice,) = summary.notices
        assert notice.code == "missing_font"
        assert script in notice.text
        assert "THAI" not in notice.text
        assert "Install a font" in text_by_font(summary.content)["DejaVuSans"]


def test_the_scripts_of_runoffs_own_font_need_no_other(install_font):
    name = "Zürich Ασφάλεια Каско ביטוח تأمين € \u200d"
    assert rendered(name, name).notices == ()


def test_a_label_that_is_taken_out_of_a_chart_keeps_its_place():
    panel = Panel("汽 <&>\n车", "保", "险", lambda axes: axes.plot([1, 2]))
    chart = chart_for_pdf(svg(panel))
    labels = {label.text: label for label in chart.labels}
    assert set(labels) == {"汽 <&>", "车", "保", "险"}
    assert not set("汽车保险") & set(chart.svg)
    assert labels["汽 <&>"].y < labels["车"].y < labels["险"].y < labels["保"].y
    assert labels["险"].x < chart.width / 4 < labels["保"].x
    assert (labels["险"].degrees, labels["险"].share_before) == (-90, 0.5)
