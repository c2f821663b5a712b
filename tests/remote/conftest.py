"""A server on loopback that stands for GitHub, Energy-Charts and Open-Meteo."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

import numpy as np
import pandas as pd
import pytest

from cosim.remote import transfer

QUARTER_HOURS_FROM = int(pd.Timestamp("2025-09-30 22:00", tz="UTC").timestamp())
OPEN = "CC BY 4.0 (creativecommons.org/licenses/by/4.0) from Bundesnetzagentur | SMARD.de"


def energy_charts(query, absent):
    """The price is the hour of the day in UTC. Both ends of the span are included."""
    if query["bzn"] not in ("DK1", "DK2", "DE-LU", "ES"):
        return 400, {"detail": "invalid bidding zone"}
    stamps = np.arange(-(-int(query["start"]) // 900) * 900, int(query["end"]) + 1, 900)
    stamps = stamps[(stamps % 3600 == 0) | (stamps >= QUARTER_HOURS_FROM)]
    stamps = stamps[(stamps >= 1420070400) & ~np.isin(stamps, absent)]
    if not stamps.size:
        return 404, "no content available"
    terms = "For private and internal use only." if query["bzn"] == "ES" else OPEN
    prices = {"unix_seconds": stamps.tolist(), "price": (stamps % 86400 / 3600).tolist()}
    return 200, {"license_info": terms, **prices, "unit": "EUR / MWh", "deprecated": False}


def open_meteo(query):
    """Every variable is the hour of its stamp in UTC, and the wind is that in m/s."""
    if query["start_date"] < "1940":
        return 400, {"error": True, "reason": "Parameter 'start_date' is out of allowed range"}
    times = pd.date_range(query["start_date"], f"{query['end_date']} 23:00", freq="h")
    unix = query.get("timeformat") == "unixtime"
    stamps = times.as_unit("s").asi8.tolist() if unix else times.strftime("%Y-%m-%dT%H:%M").tolist()
    hourly, units = {"time": stamps}, {}
    wind = ("m/s", 1) if query.get("wind_speed_unit") == "ms" else ("km/h", 3.6)
    known = {"temperature_2m": ("°C", 1), "dew_point_2m": ("°C", 1), "relative_humidity_2m": ("%", 1)}
    known |= {"surface_pressure": ("hPa", 1), "wind_speed_10m": wind}
    known |= dict.fromkeys(["shortwave_radiation", "direct_normal_irradiance", "diffuse_radiation"], ("W/m²", 1))
    for name in query["hourly"].split(","):
        units[name], factor = known[name]
        hourly[name] = (times.hour * float(factor)).tolist()
    return 200, {"utc_offset_seconds": 0, "hourly_units": units, "hourly": hourly}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, address = self.server, urlsplit(self.path)
        server.asked.append(self.path)
        query, headers = dict(parse_qsl(address.query)), {}
        if server.faults:
            status, body, headers = server.faults.pop(0)
        elif address.path == "/price":
            status, body = energy_charts(query, server.absent)
        elif address.path == "/v1/archive":
            status, body = open_meteo(query)
        else:
            body = server.files.get(unquote(address.path[1:]))
            status, body = (404, b"404: Not Found") if body is None else (200, body)
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for key, value in ({"Content-Length": len(body)} | headers).items():
            self.send_header(key, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    """`faults` are the next replies, as (status, body, headers). `pauses` are the client's waits."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.asked, server.faults, server.files, server.absent, server.pauses = [], [], {}, [], []
        for variable in ("COSIM_MIRROR", "COSIM_ENERGY_CHARTS", "COSIM_OPEN_METEO"):
            monkeypatch.setenv(variable, server.url)
        monkeypatch.setenv("COSIM_OFFLINE", "1")
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        monkeypatch.setenv("COSIM_CACHE", str(tmp_path / "cache"))
        monkeypatch.setattr(transfer, "sleep", server.pauses.append)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
