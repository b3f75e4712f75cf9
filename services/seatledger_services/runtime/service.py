"""The one place where the service's parts are wired together."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from seatledger.disputes.trials import Proposal, Trial, record_correction, try_correction
from seatledger.errors import InputError
from seatledger.ledger.events import RoundOpened, Submission
from seatledger.ledger.ledger import Ledger
from seatledger.model.policy import Policy
from seatledger.proofs.keys import derived_secret, private_key
from seatledger.proofs.notes import Signer
from seatledger.proofs.receipts import Receipt
from seatledger.rounds import commitment
from seatledger.rounds.readiness import Readiness, readiness
from seatledger.rounds.stages import open_round, publish
from seatledger.rounds.state import Round, load_round, round_names
from seatledger_services.languages.catalogues import Catalogues
from seatledger_services.runtime.apart import Apart
from seatledger_services.runtime.applicants import ApplicantLists
from seatledger_services.runtime.executors import Crew
from seatledger_services.runtime.held import HeldFiles
from seatledger_services.runtime.ledgers import Ledgers
from seatledger_services.runtime.metrics import Metrics
from seatledger_services.runtime.offering import Offering
from seatledger_services.runtime.results import Results
from seatledger_services.runtime.runner import Runner
from seatledger_services.runtime.settings import ServiceSettings
from seatledger_services.runtime.watching import Watcher
from seatledger_services.runtime.writer import Writer
from seatledger_workers.runtime.broker import Broker
from seatledger_workers.runtime.settings import read_settings


class Service:
    def __init__(self, place: str, own: Ledger, broker: Broker, width: int | None) -> None:
        self.settings = read_settings(ServiceSettings)
        self.catalogues = Catalogues(self.settings.languages)
        self.signer = Signer(own.origin, private_key())
        self.ledger = Ledgers(place)
        self.results = Results(self.ledger)
        self.apart = Apart(place, self.ledger)
        self.applicants = ApplicantLists(self.apart)
        self.held = HeldFiles(derived_secret(self.signer.private, f"held {own.origin}"))
        self.broker, self.writer = broker, Writer(own)
        self.runner = Runner(self.ledger, broker, own.origin, width)
        self.offering = Offering(self.ledger, self.apart, self.writer, self.runner, self.signer)
        self.watcher = Watcher(broker, own.origin, self.runner)
        self.metrics = Metrics(self.ledger, self.watcher, self.offering)

    def open(self, name: str, actor: str, policy: Policy | None = None, **terms: Any) -> None:
        """`terms` are the fields of `RoundOpened`."""
        terms["seed_commitment"] = terms.get("seed_commitment") or commitment.own_commitment(
            self.signer, name
        )
        with self.ledger() as ledger:
            open_round(ledger, name, RoundOpened(**terms), actor, policy)

    def readiness(self, round: str) -> Readiness:
        return self.apart.read(readiness, round)

    def try_correction(self, round: str, proposal: Proposal) -> Trial:
        return self.apart.read(partial(try_correction, proposal=proposal), round)

    def correct(self, round: str, proposal: Proposal, reason: str, actor: str) -> None:
        """Record the correction, and start the run of its version."""
        with self.ledger() as ledger:
            record_correction(ledger, round, proposal, reason, actor)
        self.runner.start(round, actor)

    def publish(self, round: str, actor: str, version: int | None, bars_from: int | None) -> None:
        """It reads every student's inputs, to commit to their statements."""
        self.apart.read(
            partial(publish, actor=actor, version=version, public_bars_from=bars_from), round
        )

    def keeps_secret_of(self, round: Round) -> bool:
        return round.opened.seed_commitment == commitment.own_commitment(self.signer, round.name)

    def rounds_without_secret(self) -> list[str]:
        with self.ledger() as ledger:
            names = round_names(ledger)
            return [
                name
                for name in names
                if commitment.lacks_secret(self.signer, load_round(ledger, name))
            ]

    async def submit(self, round: str, event: Submission, actor: str, once: str | None) -> Receipt:
        try:
            row = await self.writer.append(lambda intake: intake.submit(round, event, actor, once))
        except InputError:
            self.metrics.submissions.labels("refused").inc()
            raise
        self.metrics.submissions.labels("receipt").inc()
        return Receipt.of(row, self.signer)

    def run(
        self,
        round: str,
        actor: str,
        *,
        secret: str | None = None,
        public_value: str | None = None,
        tiers_per_task: int | None = None,
    ) -> None:
        """Draw the lottery, if that is still to do, and start or resume the run."""
        with self.ledger() as ledger:
            if secret is None and commitment.lacks_secret(self.signer, load_round(ledger, round)):
                raise InputError(
                    f"Round {round} was committed to a secret that this service's signing key does "
                    "not give. Send that secret, or restart with SEATLEDGER_KEY set to the key "
                    "that opened the round."
                )
            secret = secret or commitment.own_secret(self.signer, round)
            commitment.reveal(ledger, round, secret, public_value, actor)
        self.runner.start(round, actor, tiers_per_task)


@contextmanager
def started(place: str, crew: Crew) -> Iterator[Service]:
    with ExitStack() as stack:
        own = stack.enter_context(Ledger.open(place, create=True))
        service = Service(place, own, stack.enter_context(crew.broker(place, own)), crew.workers)
        stack.callback(service.ledger.close)
        stack.callback(service.writer.close)
        stack.callback(service.results.close)
        stack.callback(service.applicants.close)
        stack.callback(service.held.sweep)
        yield service
