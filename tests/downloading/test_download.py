"""Every request here goes to a server that the test starts on loopback."""

import base64
import contextlib
import datetime
import email.utils
import gzip
import http.server
import importlib
import threading
import time
import types

import ncompress
import pytest
from click.testing import CliRunner

import clockarray as ca
from clockarray.cli import main

module = importlib.import_module("clockarray.downloading.mirrors")

DAY, NAME = "2018-04-15", "igs19970.clk.Z"
PATH = f"/1997/{NAME}"
LOGIN = "Basic " + base64.b64encode(b"ada:secret").decode()


def rinex(day=DAY, hours=(0, 12, 23)):
    header = {"RINEX VERSION / TYPE": "     3.00           C", "# / TYPES OF DATA": "     1    AR", "END OF HEADER": ""}
    records = [f"AR BRUX {day.replace('-', ' ')} {hour:02} 55  0.000000  1    1.377505228314e-07\n" for hour in hours]
    return ("".join(f"{content:60}{label}\n" for label, content in header.items()) + "".join(records)).encode()


GOOD = ncompress.compress(rinex())


def answer(body=b"", status=200, length=True, **headers):
    def send(request):
        request.send_response(status)
        if length:
            request.send_header("Content-Length", len(body) if length is True else length)
        for name, value in headers.items():
            request.send_header(name.replace("_", "-"), value)
        request.end_headers()
        request.wfile.write(body)

    return send


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.seen.append((self.path, self.headers["Authorization"]))
        answers = self.server.answers.get(self.path, [answer(status=404)])
        with contextlib.suppress(ConnectionError):
            (answers.pop(0) if answers[1:] else answers[0])(self)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path_factory):
    """`answers` has for each path what to send in turn, the last for ever. The named mirrors point here too."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.answers, server.seen, server.url = {}, [], f"http://127.0.0.1:{server.server_port}"
        server.netrc = tmp_path_factory.mktemp("home") / "netrc"
        monkeypatch.setattr(
            module, "MIRRORS", dict.fromkeys(module.MIRRORS, (f"{server.url}/", f"{server.url}/orbits/"))
        )
        monkeypatch.setattr(module, "FIRST_PAUSE", 0)
        monkeypatch.setenv("NETRC", str(server.netrc))
        monkeypatch.setenv("no_proxy", "*")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def fetch(server, tmp_path):
    return lambda **options: ca.download(tmp_path, **{"start": DAY, "mirror": server.url, **options})


@pytest.mark.parametrize(
    ("options", "old", "new"),
    [
        ({}, "igs22376.clk.Z", "IGS0OPSFIN_20223310000_01D_05M_CLK.CLK.gz"),
        ({"product": "rapid"}, "igr22376.clk.Z", "IGS0OPSRAP_20223310000_01D_05M_CLK.CLK.gz"),
        ({"interval": "30s"}, "igs22376.clk_30s.Z", "IGS0OPSFIN_20223310000_01D_30S_CLK.CLK.gz"),
    ],
)
def test_names_change_with_week_2238(server, fetch, tmp_path, options, old, new):
    files = {old: ncompress.compress(rinex("2022-11-26")), new: gzip.compress(rinex("2022-11-27"))}
    server.answers = {
        f"/2237/{old}": [answer(files[old])],
        f"/2238/{new}": [answer(files[new], Content_Encoding="gzip")],
    }
    assert fetch(start="2022-11-26", end="2022-11-27", **options) == ([tmp_path / old, tmp_path / new], [], {})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == files


def test_a_real_file_passes_the_checks(server, fetch, data):
    content = (data / "igs-week-1997" / NAME).read_bytes()
    server.answers[PATH] = [answer(content, length=False)]
    assert fetch().fetched[0].read_bytes() == content


def test_days_already_there_are_not_asked_for_but_a_saved_page_is_replaced(server, fetch, tmp_path):
    (tmp_path / "igs19971.clk").write_bytes(rinex("2018-04-16"))
    (tmp_path / NAME).write_text("<html>Login</html>")
    server.answers[PATH] = [answer(GOOD)]
    assert fetch(end="2018-04-16") == ([tmp_path / NAME], [tmp_path / "igs19971.clk"], {})
    assert len(fetch(end="2018-04-16").present) == 2
    assert len(server.seen) == 1


FAULTS = {
    "transfer was cut": answer(GOOD[:100], length=len(GOOD)),
    "cut short": answer(ncompress.compress(rinex(hours=[0, 12])), length=False),
    "end too early": answer(gzip.compress(rinex())[:-12]),
    "ends inside": answer(ncompress.compress(rinex()[:-3])),
    "no compressed file": answer(b""),
    "answered 503": answer(status=503),
    "hung up": lambda request: None,
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_passing_fault_is_retried_and_a_lasting_one_leaves_no_file(server, fetch, tmp_path, cause):
    server.answers[PATH] = [FAULTS[cause]] * 3 + [answer(GOOD)]
    assert cause in fetch(retries=1).missing[datetime.date(2018, 4, 15)]
    assert (len(server.seen), list(tmp_path.iterdir())) == (2, [])
    assert fetch(retries=1).fetched[0].read_bytes() == GOOD


@pytest.mark.parametrize(
    ("cause", "fault"),
    [
        ("not on the server", answer(status=404)),
        ("web page", answer(b"<html>No such file</html>")),
        ("no clocks of this day", answer(ncompress.compress(rinex("2018-04-14")))),
    ],
)
def test_what_cannot_get_better_is_not_retried(server, fetch, cause, fault):
    server.answers[PATH] = [fault]
    assert cause in fetch().missing.popitem()[1]
    assert len(server.seen) == 1


def test_a_silent_server_times_out(server, fetch):
    server.answers[PATH] = [lambda request: time.sleep(0.5)]
    assert "no answer for 0.1 s" in fetch(timeout=0.1, retries=0).missing.popitem()[1]


@pytest.mark.parametrize("first", [answer(status=404), answer(status=403), answer(status=500), answer(b"damaged")])
def test_a_mirrors_second_root_is_tried(server, fetch, first):
    server.answers = {PATH: [first], f"/orbits{PATH}": [answer(GOOD)]}
    assert len(fetch(mirror="BKG").fetched) == 1


def test_a_refusal_is_not_reported_as_a_missing_file(server, fetch):
    server.answers[PATH] = [answer(status=403)]
    assert "answered 403" in fetch(mirror="bkg").missing.popitem()[1]


@pytest.fixture
def pauses(monkeypatch):
    monkeypatch.setattr(module, "time", types.SimpleNamespace(sleep=(pauses := []).append))
    return pauses


@pytest.mark.parametrize(
    ("fault", "requests", "waited"),
    [
        (answer(status=429, Retry_After="60"), 4, 180),
        (answer(status=429), 4, 0),
        (answer(status=503, Retry_After="3600"), 1, 0),
        (answer(status=503), 3 * 4, 0),
    ],
)
def test_a_server_that_stays_busy_ends_the_download(server, fetch, tmp_path, pauses, fault, requests, waited):
    server.answers = {f"/1997/igs1997{day}.clk.Z": [fault] for day in range(7)}
    (tmp_path / "igs19976.clk").write_bytes(rinex("2018-04-21"))
    result = fetch(end="2018-05-14")
    assert (len(server.seen), sum(pauses), len(result.present), len(result.missing)) == (requests, waited, 1, 29)
    assert "Try again later" in result.missing[datetime.date(2018, 5, 14)]


@pytest.mark.parametrize(
    ("asked", "seconds"),
    [
        (lambda now: email.utils.formatdate(now + 40, usegmt=True), 40),
        (lambda now: time.asctime(time.gmtime(now + 40)), 40),
        (lambda now: email.utils.formatdate(now - 40, usegmt=True), 0),
        (lambda now: "soon", 0),
    ],
)
def test_a_date_in_retry_after_counts_from_the_servers_clock(server, fetch, pauses, monkeypatch, asked, seconds):
    now = 1_500_000_000
    monkeypatch.setattr(Handler, "date_time_string", lambda self: email.utils.formatdate(now, usegmt=True))
    server.answers[PATH] = [answer(status=429, Retry_After=asked(now)), answer(GOOD)]
    assert (len(fetch().fetched), pauses) == (1, [seconds])


def test_a_login_goes_only_to_its_own_host_and_the_cookie_brings_the_file(server, fetch):
    def archive(request):
        login = answer(status=302, Location=f"http://localhost:{server.server_port}/login")
        (answer(GOOD) if request.headers["Cookie"] == "ticket=1" else login)(request)

    server.netrc.write_text("machine localhost login ada password secret\ndefault login any password other\n")
    server.answers = {
        PATH: [archive],
        "/login": [answer(status=302, Location=f"{server.url}/back")],
        "/back": [answer(status=302, Location=PATH, Set_Cookie="ticket=1; Path=/")],
    }
    assert len(fetch().fetched) == 1
    assert server.seen == [(PATH, None), ("/login", LOGIN), ("/back", None), (PATH, None)]


def test_the_mirrors_own_login_does_not_follow_a_redirect_to_another_host(server, fetch):
    server.netrc.write_text("machine 127.0.0.1 login ada password secret\n")
    server.answers = {
        PATH: [answer(status=302, Location=f"http://localhost:{server.server_port}/file")],
        "/file": [answer(GOOD)],
    }
    fetch()
    assert server.seen == [(PATH, LOGIN), ("/file", None)]


@pytest.mark.parametrize("refusal", [answer(status=401), answer(b"\n<!DOCTYPE html><input type=password>")])
def test_a_failed_login_stops_at_once(server, fetch, tmp_path, refusal):
    server.answers[PATH] = [refusal]
    with pytest.raises(ca.ClockarrayError, match=r"machine 127\.0\.0\.1 login NAME"):
        fetch(end="2018-04-21")
    assert (len(server.seen), list(tmp_path.iterdir())) == (1, [])


def test_a_server_that_has_gone_stops_the_run(server, fetch):
    server.shutdown()
    server.socket.shutdown(2)  # the port stays ours, but takes no connections
    with pytest.raises(ca.ClockarrayError, match=r"cannot connect to 127\.0\.0\.1"):
        fetch(end="2018-04-21", timeout=1)


def test_a_broken_netrc_is_reported_without_its_content(server, fetch):
    server.netrc.write_text("machine localhost login ada password two words\n")
    with pytest.raises(ca.ClockarrayError, match="cannot be read") as error:
        fetch()
    assert "words" not in str(error.value)


def test_bad_requests_are_refused_before_any_connection(server, fetch):
    for options, message in [
        ({"end": "2018-04-14"}, "before the first"),
        ({"start": "15/04/2018"}, "YYYY-MM-DD"),
        ({"product": "rapid", "interval": "30s"}, "'rapid' at '5min'"),
        ({"mirror": server.url.replace("http", "ftp")}, "http"),
        ({"mirror": server.url.replace("//", "//ada:secret@")}, "netrc"),
    ]:
        with pytest.raises(ca.ClockarrayError, match=message):
            fetch(**options)
    assert not server.seen


def test_the_command_lists_missing_days_and_exits_with_3(server, tmp_path):
    server.answers[PATH] = [answer(GOOD)]
    arguments = ["download", "--mirror", server.url, "--from", DAY, "-o", str(tmp_path / "new")]
    result = CliRunner().invoke(main, [*arguments, "--to", "2018-04-16"])
    assert result.exit_code == 3
    assert "1 fetched, 0 already there, 1 missing" in result.stdout
    assert "Missing 2018-04-16  igs19971.clk.Z: not on the server" in result.stderr
    again = CliRunner().invoke(main, [*arguments, "--quiet"])
    assert (again.exit_code, again.output) == (0, "")
