"""The student's and the operator's journeys, in Chromium."""

import re
import signal
import subprocess

import pytest
from playwright.sync_api import expect

from tests.literal import Problem
from tests.support.browser import fits, press, sound
from tests.support.commands import EXAMPLE, PROGRAM, cli
from tests.support.site import part

pytestmark = pytest.mark.thorough

STAFF_PAGES = ("", "/outcome", "/cutoffs", "/events")


def test_a_student_on_a_phone_with_a_keyboard_and_no_scripts(site, visit, tmp_path):
    site.upload(round := site.open("Spring", rule="htlia"), EXAMPLE, ["programs"])
    page = visit("student", "s1", width=360, java_script_enabled=False)
    page.get_by_role("link", name="Spring").click()
    press(page, "Add: Law")
    expect(page.get_by_role("link", name="Choice 1")).to_be_focused()
    page.get_by_label("Name or code").focus()
    page.keyboard.type("medi")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Add:")).to_have_count(1)
    press(page, "Add: Medicine")
    press(page, "Move up: Medicine")
    expect(page.get_by_role("button", name="Move down: Medicine")).to_be_focused()
    expect(page.get_by_role("status")).to_contain_text("not submitted yet")
    press(page, "Submit this list")
    expect(page.get_by_role("status")).to_contain_text("Your list is recorded")
    assert fits(page)

    page.get_by_role("link", name="See your receipt").click()
    page.get_by_text("Check it yourself").click()
    for name in ("Save the signed receipt", "checkpoint.txt", "public-key.txt", "Save the proof"):
        with page.expect_download() as download:
            page.get_by_text(name, exact=True).click()
        download.value.save_as(tmp_path / download.value.suggested_filename)
    command = page.locator("details code").inner_text().split()[1:]
    assert (
        "list MED, LAW" in cli(*(tmp_path / word if "." in word else word for word in command)).out
    )

    site.call("PUT", f"{round}/students/s1/score", {"score": 400})
    for rival in ("s2", "s3"):
        site.submit(round, rival, ["MED"])
        site.call("PUT", f"{round}/students/{rival}/score", {"score": 450})
    page.get_by_role("link", name="Back to your page").click()
    press(page, "Move up: Law")
    site.seal(round)
    press(page, "Submit this list")  # the page is from before the close
    expect(page.get_by_role("alert")).to_contain_text("nothing was recorded")
    expect(page.get_by_role("status")).to_contain_text("once it is published")
    expect(page.locator(".choices li").first).to_contain_text("Medicine")  # the list that counts
    site.call("POST", f"{round}/publish")
    page.goto(f"{site.url}/rounds/Spring/me")
    expect(page.locator("main")).to_contain_text("admitted to Law (LAW), your choice 2")
    expect(page.locator("main")).to_contain_text("admitted had 450, and you had 400")
    assert fits(page)
    press(page, "Sign out")
    page.goto(site.url)
    expect(page.get_by_label("Link or token")).to_be_visible()


def test_an_operator_from_opening_to_publication(site, visit):
    page = visit("operator")
    page.get_by_role("link", name="Open a round").click()
    page.get_by_role("textbox", name="Name Students").fill("Autumn")
    page.get_by_label("Programs rank applicants by").select_option("priorities")
    page.get_by_role("combobox", name="Rule").select_option("htlda")
    page.get_by_label("Deadline").fill("2099-06-30T23:59")
    page.get_by_label("Time zone").select_option("Europe/Madrid")
    page.get_by_text("The lottery", exact=True).click()
    page.get_by_label("public value").fill("the evening draw")
    press(page, "Open the round")
    expect(page.locator("main")).to_contain_text("30 June 2099, 23:59 (Madrid, UTC+02:00)")
    site.upload("/v1/rounds/Autumn", EXAMPLE)
    site.submit("/v1/rounds/Autumn", "0101", ["LAW"])
    expect(page.get_by_role("img", name="running total of submissions, now 1")).to_be_visible()
    page.get_by_text("Extend the deadline").click()
    page.get_by_label("New deadline").fill("2099-07-02T12:00")
    page.get_by_label("Reason").fill("An outage")
    press(page, "Extend")
    expect(page.locator("main")).to_contain_text("2 July 2099, 12:00 (Madrid, UTC+02:00)")
    page.get_by_role("link", name="Check and close").click()
    page.get_by_label("The close is final").check()
    for box in page.get_by_label("I accept this").all():
        box.check()
    press(page, "Close the round")
    page.get_by_label("Public value").fill("4 8 15")
    press(page, "Draw the lottery and run")
    # The page moves on by itself.
    page.get_by_label("I have read the outcome").check(timeout=90_000)
    expect(page.locator("#live")).to_contain_text("18 of 18")
    press(page, "Publish the results")
    expect(page.locator("h1")).to_contain_text("Published")
    page.get_by_role("link", name="Outcome").click()
    expect(page.get_by_role("img", name="Students by score")).to_be_visible()
    page.get_by_role("link", name="Cutoffs", exact=True).click()
    page.get_by_role("searchbox").fill("medicine")
    press(page, "Search")
    expect(page.locator("tbody tr")).to_have_count(1)
    page.get_by_role("link", name="Students").click()
    page.get_by_role("textbox").fill("0101")
    press(page, "Look up")
    expect(page.locator("main")).to_contain_text("submitted on")
    page.get_by_role("link", name="Events").click()
    expect(page.locator("main")).to_contain_text("outcome published")
    page.set_viewport_size({"width": 360, "height": 800})
    for path in (*STAFF_PAGES, "/students?id=0101"):
        page.goto(f"{site.url}/rounds/Autumn{path}")
        sound(page)


def test_markup_stays_text_on_every_page(site, visit):
    def markup(word):
        return f"\"'><img class=planted src=x onerror=alert(1)>{word}"

    name, student, program, region = map(markup, ("round", "student", "program", "region"))
    round = site.open(name, scope="regional", public_value_source=markup("source"))
    problem = Problem(
        {program: 1},
        {student: [program]},
        {student: 1},
        None,
        homes={student: region},
        regional_seats={(program, region): 1},
    )
    site.enter(round, problem, {program: markup("name")})
    staff, own = visit("operator", markup("actor")), visit("student", student)

    def look(page, path, *words):
        page.goto(site.url + path)
        assert page.locator(".planted").count() == 0
        assert all(markup(word) in page.locator("body").inner_text() for word in words), path

    here = f"/rounds/{part(name)}"
    look(staff, "/", "round", "actor")
    look(own, f"{here}/me", "round", "student", "program", "name")
    press(own, "Remove:")
    press(own, "Add:")
    assert own.locator(".planted").count() == 0 and own.locator("ol.choices li").count() == 1
    look(own, f"{here}/me/receipt", "round", "student", "program", "name")
    look(own, f"{here}/me/withdraw", "round", "program", "name")
    site.call("POST", f"{round}/close")
    look(staff, here, "source")
    site.seal(round, public_value=markup("value"))
    look(staff, here, "region", "value")
    site.call("POST", f"{round}/publish")
    cli(
        "correct",
        site.place,
        "--round",
        name,
        "--score",
        f"{student}=2",
        "--reason",
        markup("reason"),
    )
    site.call("POST", f"{round}/publish")
    look(staff, f"{here}/outcome", "region")
    look(staff, f"{here}/cutoffs?search={part(markup('name'))}", "name", "program", "region")
    look(staff, f"{here}/events", "reason", "student")
    look(staff, f"{here}/students?id={part(student)}", "student", "program")
    look(staff, f"{here}/students?id={part(markup('nobody'))}", "nobody")
    look(staff, f"/rounds/{part(markup('missing'))}", "missing")
    look(own, f"{here}/me", "name", "reason")
    assert markup("value") in own.locator("details").text_content()


def test_the_demo_signs_its_viewer_in_and_ends_on_ctrl_c(visit):
    command = [*PROGRAM, "demo", "--serve", "--students=200", "--regions=1", "--workers=1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            said = ""
            while "Published" not in said and (line := demo.stdout.readline()):
                said += line
            page = visit(link=re.search(r"http\S+", said)[0])
            page.get_by_role("link", name="demo-1").click()
            expect(page.locator("#live")).to_contain_text("120 of 120")
            expect(page.get_by_role("row", name="2 version 2")).to_contain_text("120 of 120")
        finally:
            demo.send_signal(signal.SIGINT)
        assert demo.wait(timeout=60) == 0
