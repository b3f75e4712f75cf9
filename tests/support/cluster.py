"""A standing cluster of real processes, and the faults that can strike it."""

import os
import signal
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from itertools import count

import psutil

from seatledger.ledger.ledger import Ledger
from seatledger.rounds.state import OPENED
from seatledger_workers.runtime.broker import Broker
from seatledger_workers.runtime.fleet import Fleet
from tests.support.commands import PROGRAM, cli, wait_for
from tests.support.servers import Redis

SHORT_LEASE = {"SEATLEDGER_LEASE_SECONDS": "2", "SEATLEDGER_PATIENCE_SECONDS": "90"}


def alive(child):
    """Celery takes some seconds to reap a killed child, whose lease lasts meanwhile."""
    with suppress(psutil.NoSuchProcess):
        return child.status() != psutil.STATUS_ZOMBIE
    return False


def path_with(*folders):
    """As PYTHONPATH, for a worker that is to load a test's `sitecustomize.py`."""
    return os.pathsep.join(filter(None, [*map(str, folders), os.environ.get("PYTHONPATH")]))


class Cluster(ExitStack):
    def __init__(self, place, scratch, *, redis=None, url=None, environment=SHORT_LEASE):
        super().__init__()
        self.place, self.scratch = str(place), scratch
        self.environment = os.environ | environment
        self.redis = redis or self.enter_context(Redis())
        self.url = url or self.redis.url
        self.ledger = self.enter_context(Ledger.open(place, create=True))
        self.fleet = Fleet(Broker(self.url), self.ledger.origin)
        self.workers = []
        self._numbers = count(1)

    def start(self, *arguments, **environment):
        """The command's output goes to the file `process.log`."""
        log = self.scratch / f"process-{next(self._numbers)}.log"
        with log.open("w") as file:
            process = subprocess.Popen(
                [*PROGRAM, *map(str, arguments)],
                env=self.environment | environment,
                stdout=file,
                stderr=file,
                start_new_session=True,
            )
        process.log = log
        self.callback(self.kill, process)
        return process

    def add_workers(self, number=1, *options, concurrency=1, **environment):
        common = (
            "worker",
            "--broker",
            self.url,
            "--ledger",
            self.place,
            "--concurrency",
            concurrency,
        )
        added = [self.start(*common, *options, **environment) for _ in range(number)]
        self.workers += added

        def announced():
            assert all(worker.poll() is None for worker in added), added[0].log.read_text()
            pids = {int(member.name.rpartition(":")[2]) for member in self.fleet.members()}
            return pids >= {worker.pid for worker in added}

        wait_for(announced, "the workers", pause=0.05)
        return added

    def kill(self, process):
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        self.workers = [worker for worker in self.workers if worker is not process]

    def run_arguments(self, folder, *more, rule="htlia"):
        self.round = f"round {next(self._numbers)} of {id(self)}"
        where = ("--ledger", self.place, "--broker", self.url, "--out", self.scratch / "out")
        return ("run", folder, "--rule", rule, "--seed", 2026, "--round", self.round, *where, *more)

    def run(self, folder, *more, rule="htlia", status=0):
        return cli(*self.run_arguments(folder, "--json", *more, rule=rule), status=status)

    def resume_arguments(self):
        return ("resume", self.place, "--round", self.round, "--broker", self.url)

    def events(self, kind):
        return [record.event for record in self.ledger.records(kind=kind, round=self.round)]

    def steps(self):
        query = "SELECT count(*) FROM events WHERE kind = 'step_finished' AND round = ?"
        return self.ledger.store.execute(query, (self.round,))[0][0]

    @property
    def opened(self):
        return self.ledger.keyed(self.round, OPENED) is not None

    @contextmanager
    def frozen(self):
        """While this holds the ledger's write lock, no step can finish and no seal be written."""
        with self.ledger.transaction():
            yield

    def lease_holder(self):
        """The key of a step that one of this cluster's children is working on, and that child."""
        children = {}
        for worker in self.workers:
            children |= {child.pid: child for child in psutil.Process(worker.pid).children()}
        for key in self.redis.client.keys("*:lease:*"):
            with suppress(AttributeError, KeyError):  # the lease ended, or its holder is gone
                child = children[int(self.redis.client.get(key).rpartition(b":")[2])]
                if alive(child):
                    return key.decode().partition(":lease:")[2], child
        return None

    def worker_of(self, child):
        return next(worker for worker in self.workers if worker.pid == child.ppid())

    def assert_sealed_once(self, digest):
        (seal,) = self.events("outcome_sealed")
        steps = [event.step for event in self.events("step_finished")]
        assert seal.summary.digest == digest
        assert len(steps) == len(set(steps))
        assert cli("replay", self.place, "--round", self.round, "--json").json["digest"] == digest
