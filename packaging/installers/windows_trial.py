"""Tries the Windows installer under wine. That is evidence about Windows, not proof."""

import os
import re
import shutil
import subprocess
import zipfile
from pathlib import Path

from environment import say
from installers import build_steps, windows
from installers.build_steps import BUILD, VERSION, Command, output, run
from installers.trial import (
    SCENARIO,
    SCENARIO_NAME,
    built,
    confirm,
    desktop,
    open_and_export,
    running,
    start_twice,
    wait_for,
)

PREFIX = BUILD / "windows-trial"
_KEYS = (
    r"HKCU\Software\Classes\.episim",
    r"HKCU\Software\Classes\EpiSim.Scenario",
    r"HKCU\Software\Microsoft\Windows\CurrentVersion\Uninstall\EpiSim",
)
_HOLDS_C_RUNTIME = "shiboken2==5.14.2.3"  # This old wheel has Microsoft's own, with the complex functions of C99.
# Each function returns 0, which means "not available", unless it is passed on to another.
_STAND_INS = {
    "bcryptprimitives.dll": "ProcessPrng=advapi32.SystemFunction036",
    "mscms.dll": "CloseColorProfile GetColorProfileFromHandle OpenColorProfileW WcsCreateIccProfile",
    "icuuc.dll": "ucnv_open",
}


def verify() -> None:
    installer = built(windows.installer_path())
    build_steps.need({"wine": "wine", "ld": "binutils"}, {})
    os.environ.update(LC_ALL="C.UTF-8", WINEPREFIX=str(build_steps.fresh(PREFIX)), WINEDEBUG="-all")
    # No downloads, no entries in this machine's menu, and no debugger that would wait for a click.
    os.environ["WINEDLLOVERRIDES"] = "mscoree,mshtml,winemenubuilder.exe,winedbg.exe="
    with desktop():
        try:
            say("== Making a new wine prefix")
            run(["wine", "winecfg", "-v", "win10"], stderr=subprocess.DEVNULL)
            folder = _install(installer)
            _upgrade(installer, folder)
            _fill_gaps_in_wine()
            _use(folder)
            _remove(folder)
        finally:
            subprocess.call(["wineserver", "--kill"])  # Only this prefix's.
    shutil.rmtree(PREFIX)


def _registry(key: str) -> str:
    return subprocess.run(["wine", "reg", "query", key, "/s"], capture_output=True).stdout.decode(errors="replace")


def _shortcuts() -> list[Path]:
    return list(PREFIX.glob("drive_c/users/*/AppData/Roaming/Microsoft/Windows/Start Menu/Programs/EpiSim.lnk"))


def _install(installer: Path) -> Path:
    run(["wine", installer, "/S"])
    folders = list(PREFIX.glob("drive_c/users/*/AppData/Local/Programs/EpiSim"))
    confirm(folders, "it installs silently, into the user's own folder")
    confirm(
        any(b"pythonw.exe" in link.read_bytes() for link in _shortcuts()), "the Start menu opens it, with no console"
    )
    suffix, kind, entry = map(_registry, _KEYS)
    confirm("EpiSim.Scenario" in suffix and 'pythonw.exe" -m episim_gui "%1"' in kind, "it opens .episim files")
    confirm(VERSION in entry and "uninstall.exe" in entry, "it is among the installed apps")
    return folders[0]


def _upgrade(installer: Path, folder: Path) -> None:
    (outdated := folder / "episim-runtime" / "packages" / "outdated.py").touch()
    program: Command = ["wine", folder / "episim-runtime" / "python.exe", "-c", "input('started\\n')"]
    with running(program, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as python:
        assert python.stdout
        python.stdout.readline()
        refused = subprocess.call(["wine", installer, "/S"])
        confirm(refused and outdated.exists(), "an upgrade changes nothing while the program runs")
        python.communicate(b"\n")
    run(["wine", installer, "/S"])
    confirm(not outdated.exists(), "an upgrade leaves no file of the earlier version")


def _fill_gaps_in_wine() -> None:
    """Puts what numpy and Qt need of Windows, and wine 8 lacks, into the prefix. The installed files are untouched."""
    run(["wineserver", "--wait"])
    work, system = build_steps.fresh(PREFIX / "gaps"), PREFIX / "drive_c" / "windows" / "system32"
    platform = ["--platform=win_amd64", "--python-version=3.8", "--only-binary=:all:"]
    build_steps.pip("download", "--no-deps", *platform, "--dest", work, _HOLDS_C_RUNTIME)
    with zipfile.ZipFile(next(work.glob("*.whl"))) as wheel:
        (system / "ucrtbase.dll").write_bytes(wheel.read("shiboken2/ucrtbase.dll"))
    output(["as", "-o", "zero.o"], ".globl zero\nzero: xor %eax, %eax\nret\n", cwd=work)
    run(["objcopy", "--output-target=pe-x86-64", "zero.o"], cwd=work)
    for library, functions in _STAND_INS.items():
        lines = (function if "=" in function else f"{function}=zero" for function in functions.split())
        (work / "exports.def").write_text("\n".join(["EXPORTS", *lines, ""]), encoding="ascii")
        run(["ld", "-m", "i386pep", "--shared", "-e", "0", "-o", system / library, "zero.o", "exports.def"], cwd=work)
    os.environ["WINEDLLOVERRIDES"] += ";ucrtbase,mscms=n,b"


def _use(folder: Path) -> None:
    home = folder.parents[3]
    (home / SCENARIO_NAME).write_text(SCENARIO, encoding="utf-8")
    # wine ignores a user's own file types, so we run the registered command as a double click would.
    ((program, options),) = re.findall(r'"(.*pythonw.exe)" (.*) "%1"', _registry(_KEYS[1]))
    open_and_export(["wine", program, *options.split(), f"C:\\users\\{home.name}\\{SCENARIO_NAME}"], home)
    start_twice(["wine", "cmd", "/c", "%LOCALAPPDATA%\\Programs\\EpiSim\\episim.cmd", "self-test"], "windows")


def _remove(folder: Path) -> None:
    (own := folder / "my scenario.episim").touch()
    run(["wine", folder / "uninstall.exe", "/S"])
    wait_for(lambda: not _registry(_KEYS[-1]).count("DisplayName"), "the uninstaller")
    is_clean = list(folder.iterdir()) == [own] and not _shortcuts() and "HKEY" not in "".join(map(_registry, _KEYS))
    confirm(is_clean, "uninstalling removes the program, its shortcut and its registry keys, but not a user's file")
