import http.client
from urllib.parse import urlsplit

import psutil

from runoff_workbench.guard import LARGEST_REQUEST

OF_A_CLOSE = (
    *("company", "valuation", "valuation/upload", "valuation/save"),
    *("closes", "closes/compare", "closes/sign", "closes/reopen", "closes/commentary"),
)


def test_only_the_printed_address_and_its_own_page_are_let_in(root, workbench):
    (root / "results").mkdir(exist_ok=True)
    for name in ("report.html", "booked.csv"):
        (root / "results" / name).write_text("confidential")
    address = urlsplit(workbench(cwd=root))
    own, port = address.path, address.port

    def ask(path, method="GET", body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
        connection.request(method, path, body, {name.replace("_", "-"): value for name, value in headers.items()})
        response = connection.getresponse()
        return response.status, response.read().decode(), response.getheader("content-security-policy")

    listening = [each.laddr.ip for each in psutil.net_connections("tcp") if each.laddr.port == port]
    assert set(listening) == {"127.0.0.1"}
    assert ask(own)[0] == 200
    assert "default-src 'self'" in ask(own)[2]
    assert "Commercial auto" in ask(f"{own}api/view", "POST", "{}", Origin=f"http://127.0.0.1:{port}")[1]
    assert "Accident year" in ask(f"{own}api/read", "POST", "{}")[1]
    status, text, policy = ask(f"{own}results/report.html")
    assert (status, text, policy.startswith("sandbox")) == (200, "confidential", True)

    refused = {
        403: [
            ask("/"),
            ask("/api/view", "POST", "{}"),
            ask("/api/read", "POST", "{}"),
            ask(f"{own}api/read/save", "POST", "{}", Origin="http://reserves.example"),
            ask(f"{own}api/read", "POST", "{}", Host=f"reserves.example:{port}"),
            *(ask(f"/api/{name}", "POST", "{}") for name in OF_A_CLOSE),
            *(ask(f"{own}api/{name}", "POST", "{}", Origin="http://reserves.example") for name in OF_A_CLOSE),
            ask("/closes/2024-12-31/summary.pdf"),
            ask(f"{own[:-2]}/"),
            ask(own, Host=f"reserves.example:{port}"),
            ask(own, Host="127.0.0.1:1"),
            ask(f"{own}api/view", "POST", "{}", Origin="http://reserves.example"),
            ask(f"{own}api/view", "POST", "{}", Origin="http://127.0.0.1:1"),
            ask(f"{own}api/view", "POST", "{}", Origin="null"),
        ],
        404: [
            ask(own + path)
            for path in (
                "selections.yaml",
                "../server.py",
                "..%2Fserver.py",
                "results/booked.csv",
                "results/summary.pdf",
                "results/..%2Fparams.yaml",
                "closes/2024-12-31/summary.pdf",
                "closes/..%2F/report.html",
            )
        ],
        405: [ask(f"{own}api/save"), ask(f"{own}api/read/save"), *(ask(f"{own}api/{name}") for name in OF_A_CLOSE)],
        411: [ask(f"{own}api/view", "POST", "0\r\n\r\n", Transfer_Encoding="chunked")],
        413: [
            ask(f"{own}api/{name}", "POST", Content_Length=str(LARGEST_REQUEST + 1))
            for name in ("view", "read", *OF_A_CLOSE)
        ],
    }
    for status, answers in refused.items():
        assert [answer[0] for answer in answers] == [status] * len(answers)
    assert "not JSON" in ask(f"{own}api/view", "POST", "[" * 100_000)[1]
    assert "error" in ask(f"{own}api/view", "POST", '{"edits": [{"kind": "delete"}]}')[1]
