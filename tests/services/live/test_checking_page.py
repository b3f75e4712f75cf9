"""The checking page, opened from a file in Chromium, and the student's way to it."""

import json

import pytest

from seatledger.rounds.statements import checking_page
from tests.support.browser import fits, sound
from tests.support.commands import ROOT, cli, run
from tests.support.markets import EXAMPLE_2, RULES
from tests.support.policies import REAL
from tests.support.statements import (
    altered,
    misplacements,
    of_a_random_life,
    of_example,
    published,
    signed_anew,
    verdict_on,
)

pytestmark = pytest.mark.thorough

VERIFY = """cases => cases.map(files => {
  try { return verify(files); }
  catch (error) { if (error instanceof Failure) return error.message; throw error; }
})"""
PHONE = {"viewport": {"width": 360, "height": 700}, "offline": True}


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    (path := tmp_path_factory.mktemp("site") / "check.html").write_bytes(checking_page())
    return path.as_uri()


@pytest.fixture(scope="module")
def page(browser, address):
    page, requests = browser.new_page(**PHONE), []
    page.add_init_script("Object.defineProperty(window, 'crypto', {value: undefined})")
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    yield page
    assert set(requests) == {address}


def choose(page, files):
    page.reload()
    for name in sorted(files, key=lambda name: name != "receipt"):
        chosen = {"name": name, "mimeType": "text/plain", "buffer": files[name].encode()}
        page.set_input_files(f"#{name}", chosen)
    page.wait_for_selector("#verdict h2")
    return page.inner_text("#verdict")


def agree(page, cases):
    """The page and the command say the same, word for word."""
    for files, found in zip(cases, page.evaluate(VERIFY, cases), strict=True):
        assert found == verdict_on(files), files["statement"]


def test_a_phone_checks_without_a_network_or_webcrypto(page):
    files = of_example()["0116"]
    assert page.locator("#unable").is_hidden()
    shown = choose(
        page, {name: "\ufeff" + text.replace("\n", "\r\n") for name, text in files.items()}
    )
    assert "The statement holds" in shown and "418, falls short of the cutoff, 425" in shown
    sound(page)
    shown = choose(page, files | {"statement": files["statement"].replace('"418"', '"441"')})
    assert "The check failed" in shown and "holds" not in shown
    planted = signed_anew(files, lambda s: s["inputs"].update(region="<b class=planted>" * 9))
    assert "<b class=planted>" in choose(page, planted)
    sound(page)


def test_without_scripts_it_says_that_it_cannot_check(browser, address):
    page = browser.new_page(java_script_enabled=False, **PHONE)
    page.goto(address)
    assert page.locator("#unable").is_visible() and page.locator("#statement").is_hidden()


def test_another_key_signature_or_ledger_fails(page):
    files, other = of_example()["0116"], of_example(bars_from=0)["0116"]
    text, signature = files["checkpoint"].split("\n\n")
    flipped = [
        signature[:at] + "AB"[signature[at] == "A"] + signature[at + 1 :] for at in (-9, -60)
    ]
    cases = [
        files | {"key": other["key"]},
        other | {"statement": files["statement"]},
        files | {"checkpoint": f"{other['checkpoint'].split(chr(10) * 2)[0]}\n\n{signature}"},
        files | {"checkpoint": f"{text}\n"},
        files
        | {"statement": files["statement"].replace('"status"', '"status":"declined","status"')},
        *(files | {"checkpoint": f"{text}\n\n{each}"} for each in flipped),
    ]
    assert all(isinstance(found, str) for found in page.evaluate(VERIFY, cases))


@pytest.mark.parametrize("step", [9, pytest.param(1, marks=pytest.mark.long)])
def test_changing_any_field_fails(page, step):
    cases = altered(
        max(of_example("reserved-seats", "da").values(), key=lambda f: len(f["statement"]))
    )
    for files, found in zip(cases[::step], page.evaluate(VERIFY, cases[::step]), strict=True):
        assert isinstance(found, str), files["statement"]


@pytest.mark.parametrize("name", ["ties", "weights", "reserved-seats"])
def test_the_page_agrees_on_the_examples(page, name):
    cases = list(of_example(name, "da").values())
    agree(page, [*cases, *(forged for files in cases for forged in misplacements(files))])


@pytest.mark.parametrize(
    "number", [1, *(pytest.param(n, marks=pytest.mark.long) for n in range(6, 47))]
)
def test_the_page_agrees_through_a_rounds_life(page, number):
    cases = of_a_random_life(number)
    agree(page, [*cases, *(forged for files in cases for forged in misplacements(files))])


@pytest.mark.long
@pytest.mark.parametrize("name", ["small-round", "ryazan-2025", "czech-2024-round2", *REAL])
def test_the_page_agrees_on_real_rounds(page, real_data, tmp_path, name):
    folders = (parent / name for parent in (ROOT / "examples", real_data, real_data / "policies"))
    run(next(each for each in folders if each.is_dir()), tmp_path, rule=RULES[len(name) % 4])
    agree(page, list(published(tmp_path, 2, sample=8).values()))


def test_a_student_goes_from_their_page_to_a_checked_statement(site, visit, tmp_path):
    site.enter(round := site.open("proven"), EXAMPLE_2)
    replaced, receipt = (site.submit(round, "s1", each).text for each in (["c2"], ["c1", "c2"]))
    site.seal(round)
    own, student = f"{round}/students/s1/statement", site.token("student", "s1")
    site.call("GET", own, token=student, status=404)
    hidden = [site.http.get(f"/public/{name}/checkpoint.txt") for name in ("proven", "absent")]
    assert [each.status_code for each in hidden] == [404, 404]
    assert not any("proven," in each.text for each in hidden)
    site.call("POST", f"{round}/publish?public_bars_from=1")
    site.open("opened since")
    page, files = visit("student", "s1", width=360, locale="es"), {}
    page.goto(f"{site.url}/rounds/proven/me")
    sound(page)
    links = {
        "statement": "Guardar tu constancia",
        "checkpoint": "checkpoint.txt",
        "key": "public-key",
    }
    for name, link in links.items():
        with page.expect_download() as download:
            page.get_by_role("link", name=link).click()
        download.value.save_as(tmp_path / name)
        files[name] = (tmp_path / name).read_text()
    assert json.loads(files["statement"]) == site.call("GET", own, token=student).json()
    page.get_by_role("link", name="Abrir la página de verificación").click()
    assert "is the one that counted" in choose(page, files | {"receipt": receipt}) and fits(page)
    assert "is NOT the one" in choose(page, files | {"receipt": replaced})
    assert "receipt was changed" in choose(page, files | {"receipt": receipt.replace("[", "[ ")})
    (tmp_path / "now").write_text(now := site.http.get("/v1/checkpoint").text)
    size = {"checkpoint_size": now.split("\n")[1]}
    (tmp_path / "later").write_text(site.call("GET", own, token=student, params=size).text)
    cli(
        "check-statement",
        tmp_path / "later",
        "--checkpoint",
        tmp_path / "now",
        "--public-key",
        tmp_path / "key",
    )
