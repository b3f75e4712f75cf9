"""The service under 64 connections on loopback. Every request is another student's."""

import asyncio
import json
import re
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from random import Random
from statistics import median, quantiles
from tempfile import mkdtemp

from tests.benchmarks.live_ledger import live_ledger
from tests.benchmarks.measuring import REPEATS, command, compare, floor, market, report, whole_run
from tests.support.commands import wait_for
from tests.support.servers import Redis, free_port
from tests.support.site import Site

CONNECTIONS, REQUESTS = 64, 8000


def load(port, requests):
    """Requests a second, and the 99th percentile of their time in milliseconds."""
    pending, times = iter(requests), []

    async def connection():
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        for request in pending:
            began = time.perf_counter()
            writer.write(request)
            head = await reader.readuntil(b"\r\n\r\n")
            body = await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
            assert head.startswith(b"HTTP/1.1 200"), body
            times.append(time.perf_counter() - began)
        writer.close()

    async def together():
        await asyncio.wait_for(asyncio.gather(*(connection() for _ in range(CONNECTIONS))), 300)

    began = time.perf_counter()
    asyncio.run(together())
    return len(times) / (time.perf_counter() - began), 1000 * quantiles(times, n=100)[-1]


class Students:
    """Of the benchmark market, at a service."""

    def __init__(self, site, size):
        self.site, self._size, self._random = site, size, Random(0)
        self.port = int(site.url.rpartition(":")[2])

    def requests(self, method, round, what, number=REQUESTS):
        def ids(prefix, among, many):
            return [
                f"{prefix}{n + 1:0{len(str(among))}}"
                for n in self._random.sample(range(among), many)
            ]

        def request(student):
            body = (
                json.dumps({"programs": ids("P", self._size // 200, 10)}) if method == "PUT" else ""
            )
            return (
                f"{method} /v1/rounds/{round}/students/{student}/{what} HTTP/1.1\r\n"
                "Host: localhost\r\n"
                f"Authorization: Bearer {self.site.token('student', student)}\r\n"
                f"Idempotency-Key: {self._random.random()}\r\n"
                f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n{body}"
            ).encode()

        return list(map(request, ids("S", self._size, number)))

    def submissions(self):
        return load(self.port, self.requests("PUT", "open", "preferences"))

    def results(self):
        return load(self.port, self.requests("GET", "published", "result", REQUESTS // 4))


class Round(Students):
    """A service with one published round of a size, and an open one with the same inputs."""

    def __init__(self, stack, scratch, broker, size):
        folder, home = market(scratch, size), Path(mkdtemp(dir=scratch))
        whole_run(folder, "--ledger", home / "ledger.db", "--round", "published")
        super().__init__(
            stack.enter_context(Site(home / "ledger.db", home, "--broker", broker)), size
        )
        self.site.call("POST", "/v1/rounds/published/publish")
        self.site.upload(self.site.open("open"), folder)


def rates(name, subject, baseline, **target):
    subject(), baseline()
    pairs = [(subject(), baseline()) for _ in range(REPEATS)]
    sides = [
        [median(values) for values in zip(*side, strict=True)] for side in zip(*pairs, strict=True)
    ]
    detail = " / ".join(f"{rate:,.0f} a second (p99 {p99:.0f} ms)" for rate, p99 in sides)
    report(name, median(one[0] / other[0] for one, other in pairs), detail, **target)


def service(scratch):
    with ExitStack() as stack:
        broker, port = stack.enter_context(Redis()).url, free_port()
        small, large = (Round(stack, scratch, broker, size) for size in (10_000, 1_000_000))
        plain = subprocess.Popen(
            [sys.executable, "-m", "tests.benchmarks.plain_route", scratch / "plain.db", str(port)]
        )
        stack.enter_context(plain)
        stack.callback(plain.kill)

        def listening():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        def plain_submissions():
            return load(port, small.requests("PUT", "open", "preferences"))

        wait_for(listening, "the plain route")
        rates(
            "submissions a second / a plain route's",
            small.submissions,
            plain_submissions,
            at_least=1,
        )
        rates(
            "submissions a second, 10,000 / 1,000,000 students",
            small.submissions,
            large.submissions,
            at_most=2,
        )
        rates(
            "result look-ups a second, 10,000 / 1,000,000 students",
            small.results,
            large.results,
            at_most=2,
        )
        rates(
            "result look-ups / submissions a second, 1,000,000 students",
            large.results,
            large.submissions,
            at_least=1,
        )


def readiness(scratch):
    (home := scratch / "readiness").mkdir()
    live_ledger(scratch, 1_000_000, home / "ledger.db")
    beside_a_report(home)


def beside_a_report(home):
    with Redis() as redis, Site(home / "ledger.db", home, "--broker", redis.url) as site:
        students = Students(site, 1_000_000)
        students.submissions()
        alone, beside = students.submissions(), []
        with ThreadPoolExecutor(1) as pool:
            reading = pool.submit(site.call, "GET", "/v1/rounds/open/readiness", timeout=900)
            while len(beside) < REPEATS and not reading.done():
                beside.append(students.submissions())
            assert reading.result().json()["students"] == 1_000_000
        seconds = reading.result().elapsed.total_seconds()
    rate, p99 = (median(values) for values in zip(*beside, strict=True))
    detail = f"{rate:,.0f} a second (p99 {p99:.0f} ms) / {alone[0]:,.0f} (p99 {alone[1]:.0f} ms)"
    report("submissions a second, during a readiness report / alone", rate / alone[0], detail)
    report("  the report on 1,000,000 single lists, seconds", seconds, "")


def invitations(scratch):
    with ExitStack() as stack:
        large = Round(stack, scratch, stack.enter_context(Redis()).url, 1_000_000)
        site, out = large.site, scratch / "links.csv"

        def invite():
            out.unlink(missing_ok=True)
            return command("invite", site.place, "--round=open", "--url", site.url, "--out", out)

        def download():
            session = site.session(site.token())
            form = {"csrf": site.csrf(session), "url": site.url, "days": 30}
            with site.http.stream(
                "POST", "/rounds/open/access/links", headers=session, data=form
            ) as file:
                assert sum(piece.count(b"\n") for piece in file.iter_raw()) == 1_000_001

        def beside_a_download():
            requests = large.requests("PUT", "open", "preferences", REQUESTS // 4)
            with ThreadPoolExecutor(1) as pool:
                downloading = pool.submit(download)
                rate = load(large.port, requests)
                downloading.result()
            return rate

        compare(
            "invite, 1,000,000 students / floor", invite, partial(floor, market(scratch, 1_000_000))
        )
        rates(
            "submissions a second, while links download / alone",
            beside_a_download,
            large.submissions,
        )
