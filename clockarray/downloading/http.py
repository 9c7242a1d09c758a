"""Fetching one URL over HTTP, with credentials that go only to the host that `.netrc` names them for."""

import datetime
import email.utils
import netrc
import os
import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import requests
import urllib3
from requests.auth import HTTPBasicAuth

from clockarray import __version__
from clockarray.model.errors import ClockarrayError

_LARGEST_FILE = 256 << 20  # bytes; a day of 30 s clocks takes 5 MB
_PASSING = (408, 425, 429, 500, 502, 503, 504)
_LOGIN_PAGE = re.compile(rb"password|log[ -]?in\b|sign[ -]?in\b", re.IGNORECASE)


class NotFetched(Exception):
    """One file could not be had. Trying again may help if `is_passing`, after `wait` seconds if the server says so."""

    def __init__(self, cause: str, *, is_passing: bool = False, wait: float = 0.0) -> None:
        super().__init__(cause)
        self.is_passing, self.wait = is_passing, wait


class NotFound(NotFetched):
    pass


class Unreachable(NotFetched):
    pass


class Busy(NotFetched):
    """The server asks to be left alone, so no other file would fare better."""


class Body(NamedTuple):
    content: bytes
    is_whole: bool  # the server marked its end, so a cut transfer would have shown


class Session(requests.Session):
    """Requests itself would hand a `default` entry of `.netrc` to any host that a redirect names."""

    def __init__(self, root: str, timeout: float) -> None:
        super().__init__()
        self._logins, self._timeout = _logins(), timeout
        self._schemes = ("https", urlsplit(root).scheme)  # a redirect must not take a password out of TLS
        self.auth = self._sign
        self.headers.update({"User-Agent": f"clockarray/{__version__}", "Accept-Encoding": "identity"})

    def rebuild_auth(self, prepared_request: requests.PreparedRequest, response: requests.Response) -> None:
        self._sign(prepared_request)

    def _sign(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        request.headers.pop("Authorization", None)
        url = urlsplit(request.url or "")
        if url.scheme in self._schemes and (login := self._logins.get(url.hostname or "")):
            HTTPBasicAuth(*(part.encode() for part in login))(request)
        return request

    def fetch(self, url: str) -> Body:
        """Raises `NotFetched` for a fault of this file, and `ClockarrayError` for one that every file would have."""
        try:
            with self.get(url, stream=True, timeout=self._timeout) as response:
                _check_status(response)
                body = _read(response)
        except ClockarrayError:  # a ValueError, which would be caught below
            raise
        except requests.exceptions.SSLError as error:
            raise ClockarrayError(f"No secure connection to {urlsplit(url).hostname}: {error}") from None
        except requests.TooManyRedirects:
            raise _login_failure(url, "redirects without end") from None
        except requests.ConnectionError as error:
            if error.args and isinstance(error.args[0], urllib3.exceptions.ProtocolError):
                raise NotFetched("the server hung up", is_passing=True) from None
            host = urlsplit(str(getattr(error.request, "url", None) or url)).netloc
            raise Unreachable(f"cannot connect to {host}", is_passing=True) from None
        except (requests.Timeout, urllib3.exceptions.TimeoutError):
            raise NotFetched(f"no answer for {self._timeout:g} s", is_passing=True) from None
        except (urllib3.exceptions.HTTPError, requests.exceptions.ChunkedEncodingError):
            raise NotFetched("the transfer was cut", is_passing=True) from None
        except (requests.RequestException, ValueError) as error:  # as for a redirect to FTP or to no URL at all
            raise NotFetched(f"the request failed ({error})") from None
        if body.content[:200].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
            if _LOGIN_PAGE.search(body.content):
                raise _login_failure(response.url, "sent a login page in place of the file")
            raise NotFound("the server sent a web page in place of the file")
        return body


def _check_status(response: requests.Response) -> None:
    status = response.status_code
    if status == 401:
        raise _login_failure(response.url, "wants a login, or refused the one given")
    if status in (404, 410):
        raise NotFound("not on the server")
    if status != 200:
        wait = _asked_wait(response)
        fault = Busy if status == 429 or (wait and status in _PASSING) else NotFetched
        raise fault(f"the server answered {status}", is_passing=status in _PASSING, wait=wait)


def _asked_wait(response: requests.Response) -> float:
    """Retry-After, in seconds. A date counts from the server's own, since the two clocks may differ."""
    asked = response.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    if (until := _date(asked)) is None:
        return 0.0
    now = _date(response.headers.get("Date", "")) or datetime.datetime.now(datetime.UTC)
    return max((until - now).total_seconds(), 0.0)


def _date(text: str) -> datetime.datetime | None:
    try:
        date = email.utils.parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return date if date.tzinfo else date.replace(tzinfo=datetime.UTC)


def _read(response: requests.Response) -> Body:
    content = bytearray()
    # Some servers label a .gz file as gzip in transit. Unpacking that would leave plain text under the name .gz.
    is_page = "html" in response.headers.get("Content-Type", "")
    for block in response.raw.stream(1 << 16, decode_content=is_page):
        content += block
        if len(content) > _LARGEST_FILE:
            raise NotFetched(f"it is over {_LARGEST_FILE >> 20} MB, as no clock file is")
    is_chunked = "chunked" in response.headers.get("Transfer-Encoding", "").lower()
    return Body(bytes(content), is_chunked or "Content-Length" in response.headers)


def _login_failure(url: str, what: str) -> ClockarrayError:
    host = urlsplit(url).hostname
    return ClockarrayError(f"{host} {what}. Put a line 'machine {host} login NAME password SECRET' in {_netrc_path()}.")


def _netrc_path() -> Path:
    if named := os.environ.get("NETRC"):
        return Path(named).expanduser()
    usual, on_windows = Path.home() / ".netrc", Path.home() / "_netrc"
    return on_windows if on_windows.exists() and not usual.exists() else usual


def _logins() -> dict[str, tuple[str, str]]:
    path = _netrc_path()
    try:
        hosts = netrc.netrc(path).hosts
    except FileNotFoundError:
        return {}
    except (netrc.NetrcParseError, UnicodeError):  # their messages may quote a password
        raise ClockarrayError(
            f"{path} cannot be read. Each entry is 'machine HOST login NAME password SECRET'."
        ) from None
    return {host.lower(): (login, password or "") for host, (login, _, password) in hosts.items() if host != "default"}
