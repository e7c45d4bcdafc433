"""The live page's server: what it computes, and whom and what it refuses."""

import functools
import http.client
import json
import signal
import subprocess
import sys
import tomllib

import pytest

from heliograd import InputError
from heliograd.datasets.weather._formats import pvlib_file
from heliograd.reports.live._serve import listening
from heliograd.reports.live._views import optics_view
from heliograd.studies import Case, Result, annual, load_case

HEATER = load_case("water-heater")


@pytest.fixture(scope="module")
def port(serving):
    with serving("water-heater") as own:
        yield own


def send(port, path, body=None, headers=None):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=300)
    data = json.dumps(body) if isinstance(body, dict) else body
    connection.request("GET" if body is None else "POST", path, data, headers or {})
    response = connection.getresponse()
    text = response.read().decode()
    connection.close()
    return response.status, json.loads(text) if text.startswith("{") else text


@pytest.mark.slow
def test_a_view_is_the_year_of_the_edited_case_and_a_slope_is_its_difference(port):
    changes = {"iso9806.eta0_b": 0.6}
    months = send(port, "/api/view", {"changes": changes})[1]["annual"]["months"]["values"]
    assert months == annual(HEATER.replace(changes)).to_dict()["monthly"]["delivered_kwh"]
    asked = {"changes": changes, "figure": "annual.delivered_kwh", "keys": list(changes)}
    slope, _ = send(port, "/api/slopes", asked)[1]["slopes"]["iso9806.eta0_b"]
    ends = [annual(HEATER.replace({"iso9806.eta0_b": x})).delivered_kwh for x in (0.59, 0.61)]
    assert slope == pytest.approx(float(ends[1] - ends[0]) / 0.02, rel=0.01)


def test_a_saved_case_holds_the_edits(port):
    saved = send(port, "/api/case", {"changes": {"store.volume_m3": "0.4", "weather.sky": "perez"}})
    expected = HEATER.replace({"store.volume_m3": 0.4, "weather.sky": "perez"})
    assert Case(tomllib.loads(saved[1]["text"])) == expected


def test_weather_is_sent_to_it_and_a_bad_file_is_named_without_a_folder(port):
    path = "/api/weather?case=water-heater&name=../../miami.tm2"
    site = send(port, path, pvlib_file("12839.tm2").read_bytes())[1]["weather"]
    months = send(port, "/api/view", {"weather": site})[1]["annual"]["months"]["values"]
    assert months == annual(HEATER, pvlib_file("12839.tm2")).to_dict()["monthly"]["delivered_kwh"]
    status, answer = send(port, path, b"no weather")
    assert status == 422
    assert answer["error"].startswith("_.._miami.tm2")


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.test"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://example.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_other_hosts_and_origins_are_refused(port, headers):
    assert send(port, "/")[0] == 200
    assert send(port, "/", None, headers)[0] == send(port, "/api/opening", {}, headers)[0] == 403


def test_it_opens_no_file_that_it_was_not_given(port, tmp_path):
    (file := tmp_path / "secret.toml").write_text('[concentrator]\ntype = "trough"')
    for asked in (
        {"case": str(file)},
        {"weather": str(file)},
        {"changes": {"load.file": str(file)}},
        {"changes": {"load": {"file": str(file)}}},
        {"changes": {"concentrator.parts": f'[{{file = "{file}", role = "mirror"}}]'}},
    ):
        status, answer = send(port, "/api/view", asked)
        assert status == 422, asked
        assert any(x in answer["error"] for x in ("no such case", "not loaded", "opens no files"))
    assert send(port, "/../_server.py")[0] == 404


@pytest.mark.parametrize("action", ["view", "controls", "slopes", "design", "case"])
@pytest.mark.parametrize(
    "body", ["[1]", "{", {"case": []}, {"changes": 1}, {"changes": {"a": {}}}, {"engine": 3}]
)
def test_a_malformed_request_gets_a_message(port, action, body):
    assert send(port, f"/api/{action}", body)[0] == 422


def test_a_port_that_is_taken_is_refused(port):
    with pytest.raises(InputError, match="cannot be used"):
        listening(port)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
def test_the_command_says_where_it_listens_and_ends_on_ctrl_c():
    words = [sys.executable, "-m", "heliograd", "serve", "pond", "--port", "0"]
    heeded = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a shell may not
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, preexec_fn=heeded) as process:
        try:
            address = process.stdout.readline().split("//")[1].split("/")[0]
            host, port = address.split(":")
            assert host == "127.0.0.1"
            assert send(int(port), "/api/opening", {})[1]["cases"][0] == "pond"
        finally:
            process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130


def test_a_meshs_flux_is_drawn_by_area_from_the_brightest_face_down():
    lcr = {"value": [1.0, 9.0, 4.0], "area_m2": [0.7, 0.1, 0.2]}
    curve = optics_view(Result({"lcr": lcr}))["curve"]
    assert curve["y"] == [9.0] * 10 + [4.0] * 20 + [1.0] * 70
