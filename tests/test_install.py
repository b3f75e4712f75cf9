"""The built wheel works on its own, outside the checkout."""

import os
import subprocess
import sys
import zipfile

from tests.commands import EXAMPLE, ROOT, run


def test_the_wheel_holds_three_packages_and_a_working_command(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)  # the wheel is built from the sdist
    (wheel,) = tmp_path.glob("*.whl")
    tops = {name.split("/")[0] for name in zipfile.ZipFile(wheel).namelist()}
    assert {top for top in tops if not top.endswith(".dist-info")} == {
        "seatledger",
        "seatledger_services",
        "seatledger_workers",
    }
    site = tmp_path / "site"
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--target", site]
    subprocess.run([*install, wheel], check=True, capture_output=True)

    # A file in the place of each cache folder makes the install read-only to numba, even for root.
    subprocess.run(
        ["find", site, "-name", "__pycache__", "-prune", "-exec", "rm", "-r", "{}", "+"], check=True
    )
    for package in site.glob("seatledger/**/__init__.py"):
        package.with_name("__pycache__").touch()
    environment = os.environ | {"PYTHONPATH": str(site), "HOME": str(tmp_path / "home")}
    for name in ("XDG_CACHE_HOME", "NUMBA_CACHE_DIR"):
        environment.pop(name, None)
    command = [
        site / "bin" / "seatledger",
        "run",
        EXAMPLE,
        "--rule=htlda",
        "--seed=2026",
        "--out=out",
    ]
    first, second = (
        subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
        for _ in range(2)
    )
    assert run(EXAMPLE, tmp_path / "checkout").json["digest"] in second.stdout
    assert "Compiling" in first.stderr and second.stderr == ""
    assert any((tmp_path / "home").rglob("*.nbi"))
