"""Where the console listens, and what it demands before listening beyond this machine."""

import secrets
import socket
import ssl
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlencode

TOKEN_VARIABLE = "MYOTICK_CONSOLE_TOKEN"
SHORTEST_TOKEN = 16
# A token may have to be typed in a headset, so it has one case and no letters that look alike.
_TOKEN_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"


@dataclass(frozen=True)
class Access:
    """Make one with `plan_access`."""

    host: str
    port: int
    certificate: Path | None
    private_key: Path | None
    token: str | None
    names: tuple[str, ...]
    """Host names that a browser may use, besides loopback and the machine's own addresses."""

    def listen(self) -> socket.socket:
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            return socket.create_server((self.host, self.port), family=family)
        except OSError as error:
            cause = str(error.strerror).partition(" (")[0]
            remedy = "Close the console that is running, or choose another --port or --host."
            raise OSError(f"Cannot listen on {self.host}, port {self.port}: {cause}. {remedy}") from None

    def url(self, port: int) -> str:
        host = self.names[0] if self.names else "localhost" if ip_address(self.host).is_unspecified else self.host
        scheme, query = "https" if self.certificate else "http", f"?{urlencode({'token': self.token})}"
        return f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}/{query if self.token else ''}"


def plan_access(
    host: str = "127.0.0.1",
    port: int = 0,
    certificate: Path | None = None,
    private_key: Path | None = None,
    token: str | None = None,
    names: tuple[str, ...] = (),
) -> Access:
    """With TLS there is always a token: the one given, or a new one."""
    try:
        address = ip_address("127.0.0.1" if host == "localhost" else host)
    except ValueError:
        raise ValueError(
            f"--host takes one of this machine's addresses, not '{host}'. Give a name with --name."
        ) from None
    if certificate or private_key:
        _check_certificate(certificate, private_key)
        token = token or "".join(secrets.choice(_TOKEN_LETTERS) for _ in range(SHORTEST_TOKEN))
    elif not address.is_loopback:
        raise ValueError(
            f"Other machines can reach {host}, so the console needs TLS. Give --certificate and --private-key."
        )
    if token and len(token) < SHORTEST_TOKEN:
        raise ValueError(
            f"The token in {TOKEN_VARIABLE} is too easy to guess. Use {SHORTEST_TOKEN} characters or more."
        )
    return Access(str(address), port, certificate, private_key, token or None, tuple(name.lower() for name in names))


def _check_certificate(certificate: Path | None, private_key: Path | None) -> None:
    if not certificate or not private_key:
        raise ValueError("TLS needs both --certificate and --private-key.")
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, private_key, password="")
    except OSError:
        raise ValueError(
            f"Cannot use {certificate} and {private_key} for TLS. "
            "They must be readable PEM files that belong together, and the key must have no password."
        ) from None
