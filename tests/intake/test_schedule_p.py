"""Pulling and selecting Schedule P."""

import hashlib
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest
from support import HEADERS, cas_file, schedule_p, some_rows

from runoff.core.files import checksum
from runoff.errors import InputError
from runoff.intake import tidy
from runoff.intake.schedule_p.sources import CasOptions, from_cas, from_package
from runoff.intake.selection import SelectSettings, candidates, select

# Table A.2 of Meyers (2019). It prints only the last 25 for commercial auto.
TABLE_A2 = {
    "CA": "8672 9466 10022 10308 11037 11118 13420 13439 13528 13641 13889 14044 14176 14257 14311 14320 14508 14974 "
    "15024 15199 18163 18767 18791 19020 19780",
    "PA": "43 353 388 620 692 715 1066 1090 1538 1767 2003 2143 3240 4839 5185 6807 6947 7080 8427 8559 10022 13420 "
    "13439 13501 13528 13587 13595 13641 13889 14044 14176 14257 14311 14443 15024 15199 15393 15660 15997 16373 "
    "16799 18163 18791 23574 23876 25275 26808 27022 27065 27499",
    "WC": "86 337 353 388 671 715 965 1066 1252 1538 1767 2135 2712 3034 3240 5185 6408 6807 7080 8559 8672 9466 "
    "10385 10699 11126 11347 11703 13439 13501 13528 14176 14320 14508 14974 15148 15199 15334 18309 18767 18791 "
    "21172 23108 23140 26433 27529 30589 34576 37370 38687 38733",
    "OL": "620 671 683 715 833 1252 1279 1538 1767 2003 2135 2143 2208 3000 3240 5185 5320 6459 6947 7625 10657 11126 "
    "11150 11231 13439 13501 13668 13919 13994 14044 14176 14257 14370 14451 14885 15113 15148 15210 15571 16373 "
    "16799 18163 18686 26797 27065 28550 30139 30651 32875 34606",
}


def test_the_screen_gives_meyers_200_triangles():
    verdicts = select(schedule_p(), SelectSettings(min_lines=1))
    chosen = verdicts[verdicts.selected]
    assert chosen.groupby("line").size().to_dict() == dict.fromkeys(TABLE_A2, 50)
    for line, codes in TABLE_A2.items():
        assert list(chosen.group[chosen.line == line])[-len(codes.split()) :] == codes.split()
    lines = chosen.groupby("group").size()
    assert (lines * (lines - 1) // 2).sum() == 119
    assert sorted(map(int, lines.index[lines == 4])) == [715, 1538, 1767, 3240, 5185, 13439, 14176]
    assert (verdicts.reason[~verdicts.selected] != "").all()


def test_the_default_selection_is_the_28_triangles_of_the_four_line_insurers():
    assert select(schedule_p(), SelectSettings()).selected.sum() == 28


def test_named_groups_replace_the_screen_and_unknown_ones_are_refused():
    verdicts = select(schedule_p(), SelectSettings(groups=[38997], lines=["CA"]))
    assert list(verdicts.group[verdicts.selected]) == ["38997"]
    with pytest.raises(InputError, match=r"select\.groups names 999"):
        select(schedule_p(), SelectSettings(groups=[999]))


def test_the_same_source_gives_the_same_bytes(tmp_path):
    tidy.write_table(schedule_p(), tmp_path / "a")
    tidy.write_table(from_package()[0], tmp_path / "b")
    assert checksum(tmp_path / "a") == checksum(tmp_path / "b")


@pytest.mark.parametrize("period", HEADERS)
def test_each_cas_header_layout_gives_the_packages_rows(period, tmp_path):
    (tmp_path / "comauto_pos.csv").write_bytes(cas_file(period))
    table, source = from_cas(CasOptions(location="."), tmp_path, tmp_path)
    pd.testing.assert_frame_equal(table, some_rows(period), check_dtype=False)
    assert source["files"] == {"comauto_pos.csv": hashlib.sha256(cas_file(period)).hexdigest()}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text + text.splitlines(keepends=True)[-1], "accident year 1988, lag 1 appears twice"),
        (lambda text: text.replace(b",952.0", b",n/a"), "row 201: paid is 'n/a'"),
        (lambda text: text.replace(b"BulkLoss_C", b"Other"), "no bulkloss column"),
    ],
)
def test_a_faulty_cas_file_is_refused_by_name(change, message, tmp_path):
    (tmp_path / "comauto_pos.csv").write_bytes(change(cas_file()))
    with pytest.raises(InputError, match=message):
        from_cas(CasOptions(location="."), tmp_path, tmp_path)


@pytest.fixture
def server():
    """A loopback server that answers each request as the next entry of its `script` says."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            action, body = httpd.script.pop(0), cas_file()
            if action == "hang":
                return time.sleep(1)
            self.send_response(action if isinstance(action, int) else 200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:100] if action == "cut" else body)

        def log_message(self, *_):
            pass

    httpd = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=httpd.serve_forever, args=(0.02,), daemon=True).start()
    yield httpd
    httpd.shutdown()
    httpd.server_close()


def pull(server, folder, script, **options):
    server.script = list(script)
    url = f"http://127.0.0.1:{server.server_port}/"
    return from_cas(CasOptions(location=url, files=["comauto_pos.csv"], **options), folder, folder)[0]


def test_a_download_is_retried_and_a_verified_copy_is_not_fetched_again(server, tmp_path):
    checksums = {"comauto_pos.csv": hashlib.sha256(cas_file()).hexdigest()}
    assert len(pull(server, tmp_path, [503, "cut", 200], checksums=checksums)) == 200
    assert len(pull(server, tmp_path, [404], checksums=checksums)) == 200
    assert server.script == [404]


@pytest.mark.parametrize(
    ("script", "options", "message"),
    [
        ([404], {}, r"in 1 attempt.*404"),
        (["cut"], {"retries": 0}, "IncompleteRead"),
        (["hang"], {"retries": 0, "timeout": 0.2}, "timed out"),
        ([200], {"checksums": {"comauto_pos.csv": "ab"}}, "expects ab"),
    ],
)
def test_a_failed_download_says_why_and_leaves_no_file(server, tmp_path, script, options, message):
    with pytest.raises(InputError, match=message):
        pull(server, tmp_path, script, **options)
    assert list(tmp_path.iterdir()) == []


def test_the_cycle_panel_has_every_valuation_date_and_joins_the_decades():
    settings = SelectSettings(panel="cycle", periods=("1993-2002",), lines=("WC",), min_lines=1)
    table = candidates(schedule_p(), settings)
    assert list(table.period.unique()) == [f"{year}-{year + 9}" for year in range(1988, 1999)]
    chosen = select(table, settings).query("selected")
    assert len(chosen) == 44
    square = tidy.to_triangles(table.merge(chosen[tidy.KEY].head(1)))[0]
    assert (square.valuation, square.origins[0], int((square.calendar <= 0).sum())) == (12 * 2003, "1993", 55)
