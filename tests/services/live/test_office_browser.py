"""An office holds its rounds in Chromium, and calls no API.

With SCREENSHOTS set to a folder, every page that is judged is saved there at both widths.
"""

import os
import re
from itertools import count

import pytest
from playwright.sync_api import expect

from tests.support.browser import press, sound
from tests.support.commands import EXAMPLE, ROOT, cli, run

pytestmark = pytest.mark.thorough

RESERVED = ROOT / "examples" / "reserved-seats"
_shots = count(1)


def judge(page, name):
    for width in (360, 1200):
        page.set_viewport_size({"width": width, "height": 800})
        sound(page)
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=f"{folder}/{width}-{next(_shots):03}-{name}.png", full_page=True)


def follow(page, name):
    with page.expect_navigation():
        page.get_by_role("link", name=name, exact=True).first.click()


def says(page, words):
    expect(page.locator("main")).to_contain_text(words, timeout=30_000)


def begin_opening(page, name, rule, ranks_by):
    follow(page, "Open a round")
    page.get_by_role("textbox", name="Name Students").fill(name)
    page.get_by_role("combobox", name="Rule").select_option(rule)
    page.get_by_label("Programs rank applicants by").select_option(ranks_by)
    page.get_by_label("Time zone").select_option("America/Santiago")


def preview(page, what, file):
    if isinstance(file, str):
        file = {"name": f"{what}.csv", "mimeType": "text/csv", "buffer": file.encode()}
    page.get_by_label(f"File of {what}", exact=True).set_input_files(file)
    press(page, f"Preview: File of {what}")


def record(page):
    for box in page.get_by_label("I have read the warnings").all():
        box.check()
    press(page, "Record this file")
    says(page, "Recorded as event")


def close(page):
    page.get_by_label("The close is final").check()
    for box in page.get_by_label("I accept this").all():
        box.check()
    press(page, "Close the round")


def publish(page):
    """Returns the digest."""
    page.get_by_label("I have read the outcome").check(timeout=90_000)
    press(page, "Publish the results")
    expect(page.locator("h1")).to_contain_text("Published")
    return fact(page, "Digest")


def fact(page, term):
    return page.locator(f"dt:text-is('{term}') + dd").first.text_content().strip()


def hold_a_round_with_a_policy(visit, tmp_path, name, look):
    page = visit("operator")
    begin_opening(page, name, "htlda", "score")
    page.get_by_label("Deadline").fill("2099-06-30T23:59")
    look(page, "open")
    page.get_by_label("Fill in from a round.toml").set_input_files(RESERVED / "round.toml")
    press(page, "Load the file")
    expect(page.get_by_label("Minimum score")).to_have_value("450")
    look(page, "open-loaded")
    press(page, "Open the round")
    look(page, "dashboard-open")
    follow(page, "Rules")
    says(page, "Only students on the roster")
    look(page, "rules")
    follow(page, "Inputs")
    preview(page, "programs", RESERVED / "programs.csv")
    says(page, "Programs: 2 added")
    record(page)

    scores = (RESERVED / "students.csv").read_text()
    preview(page, "students", re.sub("(?m)^0", "", scores))  # as a spreadsheet would save it
    record(page)
    preview(page, "lists", RESERVED / "preferences.csv")
    says(page, "cannot be recorded")
    look(page, "upload-refused")
    follow(page, "Inputs")
    with page.expect_navigation():
        page.get_by_role("link", name="Take back event").first.click()
    look(page, "take-back")
    press(page, "Take it back")

    board = visit("exam-board", "board")
    follow(board, name)
    preview(board, "students", RESERVED / "students.csv")
    look(board, "upload")
    record(board)
    board.get_by_label("Student's id").fill("02")
    press(board, "Look up")
    expect(board.get_by_label("rural")).to_be_checked()
    press(board, "Publish")
    look(board, "scores")

    preview(page, "lists", RESERVED / "preferences.csv")
    record(page)
    look(page, "inputs")
    follow(page, "Students")
    page.get_by_label("Student's id").fill("02")
    press(page, "Look up")
    assert (fact(page, "Score"), fact(page, "Groups")) == ("595", "rural")
    look(page, "student-open")
    follow(page, "Close")
    says(page, "Students were told that they have until 30 June 2099, 23:59 (Santiago")
    look(page, "close")
    close(page)
    press(page, "Draw the lottery and run")
    digest, seed = publish(page), fact(page, "Seed")
    assert digest == run(RESERVED, tmp_path / "first", seed=seed).json["digest"]

    follow(page, "Corrections")
    look(page, "corrections")
    form = page.get_by_role("form", name="A student's score")
    form.get_by_label("Student's id").fill("01")
    form.get_by_label("New value").fill("440")
    press(page, "See who moves")
    says(page, "Losing: 1")
    look(page, "correction-tried")
    press(page, "Try it with protection")
    says(page, "Losing: 0")
    press(page, "Try it without protection")
    page.get_by_label("Reason").fill("Two papers were swapped")
    press(page, "Record the correction")
    says(page, "Students and programs still see version 1")
    expect(page.get_by_label("I have read the outcome")).to_be_visible()
    look(page, "dashboard-unpublished")
    student = visit("student", "01")
    follow(student, name)
    says(student, "admitted to MED")
    corrected = publish(page)
    student.reload()
    says(student, "Two papers were swapped")

    (folder := tmp_path / "corrected").mkdir()
    for file in ("round.toml", "programs.csv", "preferences.csv"):
        (folder / file).write_bytes((RESERVED / file).read_bytes())
    (folder / "students.csv").write_text(scores.replace("01,610", "01,440"))
    assert digest != corrected == run(folder, tmp_path / "second", seed=seed).json["digest"]
    follow(page, "Students")
    page.get_by_label("Student's id").fill("01")
    press(page, "Look up")
    look(page, "student-published")


def test_a_round_with_a_policy_to_its_corrected_result(site, visit, tmp_path):
    hold_a_round_with_a_policy(visit, tmp_path, "Held in a browser", lambda *_: None)
    cli("replay", site.place, "--round", "Held in a browser")


@pytest.mark.long
def test_every_page_of_that_round_is_sound(visit, tmp_path):
    hold_a_round_with_a_policy(visit, tmp_path, "Winter 2099", judge)


@pytest.mark.long
def test_an_officer_ranks_and_markup_stays_text(site, visit):
    def markup(word):
        return f"'><img class=planted src=x onerror=alert(1)>{word}"

    name, student, program = map(markup, ("office", "student", "program"))
    page = visit("operator", markup("actor"))
    begin_opening(page, name, "da", "priorities")
    page.get_by_label("Tie-breakers").fill(markup("wrong"))
    press(page, "Open the round")
    says(page, markup("wrong"))
    judge(page, "open-refused")
    page.get_by_label("Tie-breakers").fill("")
    press(page, "Open the round")
    follow(page, "Inputs")
    preview(page, "programs", f"program,capacity,name\n{program},1,{markup('name')}\n")
    record(page)
    preview(
        page,
        "students",
        f"student,Exam score,Final score\n{student},410,470\nb,455,432\nc,480,401\n",
    )
    says(page, "A doubt")
    judge(page, "upload-doubt")
    press(page, "Read Final score")
    expect(page.get_by_role("row", name="Final score")).to_be_visible()
    record(page)
    lists = "".join(f"{each},{program}\n" for each in (student, "b", "c"))
    preview(page, "lists", f"student,choice1\n{lists}")
    record(page)

    officer = visit("program-officer", "officer", program)
    judge(officer, "rounds")
    follow(officer, name)
    judge(officer, "programs")
    follow(officer, markup("name"))
    officer.get_by_label("Number of b").fill("1")
    press(officer, "Record the ranking")
    officer.get_by_label("as if this program had sent none").check()
    press(officer, "Take it back")
    expect(officer.get_by_label("Number of b")).to_have_value("")
    officer.get_by_label(f"Number of {student}").fill("1")
    officer.get_by_label("Number of b").fill("2")
    press(officer, "Record the ranking")
    judge(officer, "program-open")

    follow(page, "Dashboard")
    follow(page, "Abandon this round")
    judge(page, "abandon")
    follow(page, "Close")
    close(page)
    press(page, "Draw the lottery and run")
    publish(page)
    officer.reload()
    expect(officer.locator(".verdict")).to_contain_text(student)
    judge(officer, "program-published")
    follow(page, "Students")
    page.get_by_label("Student's id").fill(student)
    press(page, "Look up")
    assert fact(page, "Score") == "470"
    sound(page)
    follow(page, "Try a correction")
    page.get_by_text("A program's ranking of a student").click()
    form = page.get_by_role("form", name="A program's ranking")
    form.get_by_label("Program's id").fill(program)
    press(page, "See who moves")
    says(page, f"Ranking of {student} at {program}: unacceptable")
    sound(page)
    page.get_by_label("Reason").fill(markup("reason"))
    press(page, "Record the correction")
    publish(page)
    follow(page, "Corrections")
    says(page, markup("reason"))
    judge(page, "corrections-made")


def test_tables_go_in_without_scripts(site, visit):
    page = visit("operator", java_script_enabled=False)
    begin_opening(page, "No scripts", "htlda", "priorities")
    press(page, "Open the round")
    follow(page, "Inputs")
    preview(page, "programs", EXAMPLE / "programs.csv")
    record(page)
    says(page, "programs declared: 5 rows")
