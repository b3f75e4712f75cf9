"""Nobody reads or writes what is not theirs."""

import json
import os
import re
import subprocess
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from seatledger.rounds.statements import checking_page
from seatledger_services.app import ENTRIES
from tests.support.commands import EXAMPLE, cli, wait_for
from tests.support.markets import EXAMPLE_2
from tests.support.servers import Redis
from tests.support.site import Site

pytestmark = pytest.mark.thorough

# Who passes: Operator, Auditor, exam Board, the Program's own officer, the Student concerned; in
# lower case another program's officer and another student; and - for someone without a token.
R, S, P = (
    "/v1/rounds/{round}",
    "/v1/rounds/{round}/students/{student}",
    "/v1/rounds/{round}/programs/{program}",
)
SIGNED_IN, PUBLIC = "OABPpSs", "OABPpSs-"
ALLOWED = {
    "POST /v1/rounds": "O",
    "GET /v1/rounds": SIGNED_IN,
    f"GET {R}": SIGNED_IN,
    **{f"POST {R}/{step}": "O" for step in ("extend", "close", "run", "publish", "programs")},
    **{
        f"GET {R}/{what}": "OA"
        for what in ("run", "summary", "events", "assignments.csv", "cutoffs.csv")
    },
    f"GET {R}/programs": SIGNED_IN,
    f"POST {R}/files/programs": "O",
    f"POST {R}/files/students": "OB",
    f"POST {R}/files/preferences": "O",
    f"POST {R}/files/priorities": "OPp",
    f"POST {R}/files/programs/preview": "O",
    f"POST {R}/files/students/preview": "OB",
    f"POST {R}/files/preferences/preview": "O",
    f"POST {R}/files/priorities/preview": "OPp",
    f"POST {R}/retractions": "O",
    f"POST {R}/abandon": "O",
    f"GET {R}/readiness": "OA",
    f"PUT {R}/policy": "O",
    f"GET {R}/policy": SIGNED_IN,
    f"PUT {S}/details": "OB",
    f"GET {S}/details": "OABS",
    f"DELETE {P}/priorities": "OP",
    f"PUT {S}/preferences": "OS",
    f"DELETE {S}/preferences": "OS",
    **{f"GET {S}/{what}": "OAS" for what in ("preferences", "result", "explanation", "statement")},
    f"PUT {S}/score": "OB",
    f"GET {S}/score": "OABS",
    f"PUT {P}/priorities": "OP",
    f"GET {P}/applicants": "OAP",
    f"GET {P}/admitted": "OAP",
    **{f"POST {R}/answers/{step}": "O" for step in ("open", "extend", "close")},
    **{f"POST {R}/{what}": "O" for what in ("files/answers", "phases")},
    **{f"GET {R}/{what}": "OA" for what in ("phases", "phases/next", "queues.csv", "changes.csv")},
    f"PUT {S}/answer": "OS",
    f"GET {S}/offer": "OAS",
    f"GET {P}/holders": "OAP",
    "POST /rounds/{round}/offers/try": "OA",
    "POST /rounds/{round}/me/answer": "Ss",
    "GET /v1/proofs/inclusion": "OAS",
    "GET /v1/proofs/consistency": SIGNED_IN,
    **{
        f"GET {path}": PUBLIC
        for path in ("/v1/checkpoint", "/v1/public-key", "/healthz", "/readyz", "/sign-in")
    },
    f"GET {R}/public-cutoffs.csv": PUBLIC,
    **{
        f"GET /public/{{round}}{file}": PUBLIC
        for file in ("", "/checkpoint.txt", "/public-key.txt", "/check.html")
    },
    "GET /metrics": "OA",
    "GET /": SIGNED_IN,
    "POST /sign-in": PUBLIC,
    "GET /sign-in/provider": PUBLIC,
    "GET /sign-in/callback": PUBLIC,
    "POST /sign-out": SIGNED_IN,
    "POST /v1/revocations": "O",
    "GET /rounds/{round}/access": "O",
    **{f"POST /rounds/{{round}}/access/{step}": "O" for step in ("links", "revoke")},
    "POST /rounds": "O",
    "GET /open": "O",
    f"POST {R}/corrections/preview": "OA",
    f"POST {R}/corrections": "O",
    "POST /rounds/{round}/corrections/try": "OA",
    **{
        f"{method} /rounds/{{round}}/{page}": who
        for page, readers, senders in [
            ("rules", "OA", "O"),
            ("corrections", "OA", "O"),
            ("offers", "OA", "O"),
            ("abandon", "O", "O"),
            ("take-back", "O", "O"),
            ("scores", "OB", "OB"),
            ("programs/{program}", "OAP", "OP"),
            ("files/programs", "O", "O"),
            ("files/students", "OB", "OB"),
            ("files/preferences", "O", "O"),
            ("files/priorities", "OPp", "OPp"),
        ]
        for method, who in (("GET", readers), ("POST", senders))
    },
    "GET /rounds/{round}/programs": "OAPp",
    **{f"POST /rounds/{{round}}/{step}": "O" for step in ("extend", "close", "run", "publish")},
    **{
        f"GET /rounds/{{round}}{page}": "OA"
        for page in (
            "",
            "/live",
            "/inputs",
            "/close",
            "/outcome",
            "/cutoffs",
            "/events",
            "/students",
            "/assignments.csv",
            "/cutoffs.csv",
        )
    },
    "GET /rounds/{round}/me": "Ss",
    "POST /rounds/{round}/me": "Ss",
    "GET /rounds/{round}/me/withdraw": "Ss",
    "POST /rounds/{round}/me/withdraw": "Ss",
    "GET /rounds/{round}/me/receipt": "Ss",
    "GET /rounds/{round}/me/receipt.json": "Ss",
    "GET /rounds/{round}/me/statement.json": "Ss",
    "GET /rounds/{round}/me/proof.json": "S",
}
CALLERS = {
    "O": ("operator", "office"),
    "A": ("auditor", "s1"),
    "B": ("exam-board", "s1"),
    "P": ("program-officer", "s1", "c1"),
    "p": ("program-officer", "c1", "c2"),
    "S": ("student", "s1"),
    "s": ("student", "s2", "c1"),
}


def attempt(site, entry, token, round, position):
    path = entry.path.replace(":path", "").format(round=round, student="s1", program="c1")
    query = {"position": position, "old_size": 1, "size": position}
    headers, form = {"X-Forwarded-For": "192.0.2.1"}, None  # as through a proxy
    if token and entry.page:
        headers |= site.session(token)
        if entry.method == "POST":
            form = {"csrf": site.csrf(headers)}
    elif token:
        headers["Authorization"] = f"Bearer {token}"
    if path == "/sign-in":
        form = {"token": site.token()}
    response = site.http.request(entry.method, path, params=query, headers=headers, data=form)
    site.http.cookies.clear()
    return response


def passed(entry, response):
    to_sign_in = response.headers.get("location") == "/sign-in" and entry.path != "/sign-out"
    return response.status_code not in (401, 403) and not to_sign_in


def name_of(entry):
    return f"{entry.method} {entry.path.replace(':path', '')}"


def sealed_round(site, name):
    site.enter(round := site.open(name, rule="htlia"), EXAMPLE_2)
    position = site.submit(round, "s1", ["c1"]).json()["position"]
    return round, position, site.seal(round)


def test_every_route_against_every_role(site):
    round, position, _ = sealed_round(site, "access")
    site.call("POST", f"{round}/publish?public_bars_from=1")
    site.call("POST", f"{round}/phases", {"phase": 2}, status=202)
    site.sealed(round)
    site.call("POST", f"{round}/publish")
    assert sorted(map(name_of, ENTRIES)) == sorted(ALLOWED)
    tokens = {letter: site.token(*who) for letter, who in CALLERS.items()} | {"-": None}
    elsewhere = site.token(round="another")
    for entry in ENTRIES:
        answers = {
            who: attempt(site, entry, token, "access", position) for who, token in tokens.items()
        }
        assert all(each.status_code < 500 for each in answers.values())
        let_in = {who for who, response in answers.items() if passed(entry, response)}
        assert let_in == set(ALLOWED[name_of(entry)]), name_of(entry)
        if entry.method == "GET":
            status = 409 if entry.path.endswith("/readiness") else 200  # the round is closed
            if entry.path.startswith("/sign-in/"):
                status = 404  # this site has no identity provider
            assert {answers[who].status_code for who in let_in} == {status}, name_of(entry)
        bound = any(part in entry.path for part in ("{round}", "inclusion", "metrics"))
        if bound and ALLOWED[name_of(entry)] != PUBLIC:
            assert not passed(entry, attempt(site, entry, elsewhere, "access", position))
    assert site.call("GET", "/v1/rounds", token=elsewhere).json() == []


def test_no_route_shows_a_result_before_publication(site):
    round, position, summary = sealed_round(site, "unpublished")
    seal = site.call("GET", f"{round}/students/s1/explanation").json()["seal"]

    def leaks():
        for entry in (each for each in ENTRIES if each.method == "GET"):
            for who in "SsPB":
                for at in (position, seal):
                    answer = attempt(site, entry, site.token(*CALLERS[who]), "unpublished", at)
                    signs = (
                        summary["digest"],
                        "rejected",
                        "not admitted",
                        "were admitted",
                        "seats_filled",
                    )
                    listing = entry.path.endswith("/admitted") and answer.status_code == 200
                    if entry.path.endswith("/check.html"):  # which has the words of any result
                        assert answer.content == checking_page()
                    elif listing or any(sign in answer.text for sign in signs):
                        yield entry.path.rpartition("/")[2]

    assert set(leaks()) == set()
    site.call("POST", f"{round}/publish")
    own = {"result", "explanation", "statement", "statement.json", "me"}
    assert set(leaks()) == {*own, "offer", "admitted", "{program:path}"}


def test_an_officers_file_may_hold_only_their_own_programs(site):
    site.enter(round := site.open(), EXAMPLE_2)
    upload = ("POST", f"{round}/files/priorities")
    token, rows = site.token(*CALLERS["P"]), b"program,student,rank\nc1,s1,1\n"
    site.call(*upload, token=token, content=rows + b"c2,s1,1\n", status=403)
    assert (
        "s2" not in site.call(*upload, token=token, content=rows + b"c1,s-2,2\n", status=422).text
    )
    site.call(*upload, token=token, content=rows)


def test_tokens_that_must_not_pass(site, tmp_path, monkeypatch):
    claims = {"aud": "seatledger", "exp": time.time() + 60, "sub": "x", "role": "operator"}
    site.call("GET", "/v1/rounds", token=cli("token", "--role=auditor", "--subject=x").out.strip())
    assert (
        "expired" in site.call("GET", "/v1/rounds", token=site.token(seconds=-1), status=401).text
    )
    monkeypatch.setenv("SEATLEDGER_KEY", str(tmp_path / "other.pem"))
    foreign = cli("token", "--role=operator", "--subject=x").out.strip()
    head, _, mark = site.token("student", "x").split(".")
    promoted = f"{head}.{foreign.split('.')[1]}.{mark}"
    cut = [site.token()[:-1], site.token().rpartition(".")[0], f"{site.token()}.", "."]
    for token in (foreign, jwt.encode(claims, None, "none"), "nonsense", promoted, *cut):
        site.call("GET", "/v1/rounds", token=token, status=401)
    cookie = site.session(site.token())
    assert site.http.get("/v1/rounds", headers=cookie).status_code == 401


def test_a_form_needs_its_own_sessions_token_and_site(site):
    token, form = site.token(), {"name": "by form", "rule": "da"}
    cookie = site.session(token)
    right = {"csrf": site.csrf(cookie)}
    for headers, data, status in [
        (cookie, form, 403),
        (cookie, form | {"csrf": site.csrf(site.session(token))}, 403),
        (cookie | {"Sec-Fetch-Site": "cross-site"}, form | right, 403),
        (cookie, form | right, 303),
    ]:
        assert site.http.post("/rounds", headers=headers, data=data).status_code == status
    signed_in = site.http.get("/sign-in", params={"token": token})
    site.http.cookies.clear()
    assert (
        "HttpOnly" in signed_in.headers["set-cookie"]
        and "SameSite=lax" in signed_in.headers["set-cookie"]
    )
    assert "default-src 'self'" in signed_in.headers["content-security-policy"]


def test_logs_are_json_and_hold_no_token_or_student(site):
    token = site.token("student", "secret-id")
    site.http.get("/sign-in", params={"token": token})
    site.http.cookies.clear()
    site.submit(site.open(), "secret-id", [])
    site.call("GET", "/secret-id", status=404)
    assert "secret-id" not in site.http.get("/metrics").text
    wait_for(lambda: '"/metrics"' in site.log.read_text().splitlines()[-1], "the last line")
    log = site.log.read_text()
    lines = [json.loads(line) for line in log.splitlines()[1:]]
    assert {"method": "PUT", "status": 200, "role": "student"}.items() <= next(
        line for line in reversed(lines) if line.get("method") == "PUT"
    ).items()
    assert "eyJ" not in log and "secret-id" not in log


@pytest.fixture
def provider():
    """An identity provider's key set, on loopback."""
    key = ec.generate_private_key(ec.SECP256R1())
    public = jwt.algorithms.ECAlgorithm.to_jwk(key.public_key(), as_dict=True) | {"kid": "one"}

    class KeySet(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps({"keys": [public]}).encode())

    with HTTPServer(("127.0.0.1", 0), KeySet) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield key, f"http://127.0.0.1:{server.server_port}/keys"
        server.shutdown()


def test_an_identity_provider_and_the_limits(provider, tmp_path):
    key, url = provider
    settings = {
        "JWKS_URL": url,
        "TOKEN_ISSUER": "provider",
        "TOKEN_AUDIENCE": "admissions",
        "SUBJECT_CLAIM": "candidate",
        "REQUESTS_PER_MINUTE": "8",
        "UPLOAD_BYTES": "1000",
    }
    environment = {f"SEATLEDGER_{name}": value for name, value in settings.items()}
    claims = {
        "iss": "provider",
        "aud": "admissions",
        "exp": time.time() + 600,
        "role": "student",
        "candidate": "s1",
    }

    def token(signer=key, **changes):
        return jwt.encode(
            {k: v for k, v in (claims | changes).items() if v}, signer, "ES256", {"kid": "one"}
        )

    with (
        Redis() as redis,
        Site(
            tmp_path / "ledger.db", tmp_path, "--broker", redis.url, environment=environment
        ) as own,
    ):
        own.upload(round := own.open(), EXAMPLE, ["programs"])
        path = f"{round}/students/s1/preferences"
        own.call("PUT", path, {"programs": ["LAW"]}, token=token())
        own.call("GET", path, token=token(candidate="s2"), status=403)
        stranger = token(ec.generate_private_key(ec.SECP256R1()))
        for bad in (
            token(aud="other"),
            token(iss="other"),
            token(exp=None),
            token(role="king"),
            stranger,
        ):
            own.call("GET", path, token=bad, status=401)

        assert "size limit" in own.call("PUT", path, {"programs": ["x" * 2**18]}, status=413).text
        for content in (b"x" * 1001, iter([b"x" * 600] * 2)):
            own.call("POST", f"{round}/files/students", content=content, status=413)
        answers = [own.submit(round, "s3", [], status=None) for _ in range(16)]
        refused = next(each for each in answers if each.status_code == 429)
        assert answers.index(refused) >= 8 and int(refused.headers["Retry-After"]) > 0
        assert "8 requests a minute" in refused.text
        own.submit(round, "s4", [])


@pytest.mark.parametrize("stage", ["open", "published"])
def test_schemathesis_finds_no_server_error(site, tmp_path, stage):
    site.enter(round := site.open(f"fuzzed-{stage}"), EXAMPLE_2)
    if stage == "published":
        site.seal(round)
        site.call("POST", f"{round}/publish")
    (tmp_path / "schemathesis.toml").write_text(
        f'[dictionaries.rounds]\nvalues = ["fuzzed-{stage}"]\n'
        '[dictionaries.students]\nvalues = ["s1"]\n[dictionaries.programs]\nvalues = ["c1"]\n'
        "[parameters]\n"
        '"path.round" = { dictionary = "rounds", probability = 0.9 }\n'
        '"path.student" = { dictionary = "students", probability = 0.6 }\n'
        '"path.program" = { dictionary = "programs", probability = 0.6 }\n'
    )
    only = (
        ["--exclude-path-regex", "/close$"]
        if stage == "open"
        else ["--include-method", "GET", "--include-path-regex", "/(close|run|publish)$"]
    )
    ran = subprocess.run(
        [
            *(sys.executable, "-m", "schemathesis.cli", "run", f"{site.url}/openapi.json", *only),
            *("--checks", "not_a_server_error,response_schema_conformance", "--phases", "fuzzing"),
            *("--max-examples", os.environ.get("EXAMPLES", "12"), "--seed", "1"),
            *("--header", f"Authorization: Bearer {site.token()}"),
            "--suppress-health-check=too_slow",  # which times the fuzzer, and not the service
        ],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert ran.returncode == 0, ran.stdout + ran.stderr
    assert int(re.search(r"(\d+) generated", ran.stdout)[1]) > 100
