"""Tries the Linux downloads as an ordinary user, in a minimal Debian that has neither Python nor a compiler."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from environment import say
from installers import build_steps, linux
from installers.build_steps import BUILD, VERSION, Command, output, run
from installers.trial import (
    SCENARIO,
    SCENARIO_NAME,
    Kernels,
    built,
    confirm,
    desktop,
    open_and_export,
    self_test,
    start_twice,
)

SUITE = "bookworm"
FOLDER = BUILD / "linux-trial"
ROOT = FOLDER / "root"
HOME = "/home/Zoë Müller"
UNPACKED = "/srv/Modèles d'épidémie"  # The user may read it, but not write to it.
_APT = ["apt-get", "-qq", "-y", "--no-install-recommends", "-o", "Dpkg::Options::=--force-unsafe-io"]


def verify() -> None:
    package, archive = built(linux.package_path()), built(linux.archive_path())
    if os.geteuid():
        sys.exit("Making a Debian root needs root. Run this with sudo.")
    build_steps.need({"debootstrap": "debootstrap", "desktop-file-validate": "desktop-file-utils"}, {})
    _make_root()
    _install(package)
    with desktop():
        _open_and_export()
        start_twice(_as_user("episim", "self-test"), "xcb")
        _check_desktop()
        _remove()
        _try_archive(archive)
    shutil.rmtree(ROOT)


def _inside(path: str) -> Path:
    return ROOT / path.lstrip("/")


def _as_root(*command: str) -> Command:
    """Its mounts and its processes end with the command."""
    isolation = ["unshare", "--pid", "--kill-child", f"--mount-proc={ROOT / 'proc'}"]
    return [*isolation, "chroot", ROOT, "env", "LC_ALL=C.UTF-8", "DEBIAN_FRONTEND=noninteractive", *command]


def _as_user(*command: str) -> Command:
    variables = [f"HOME={HOME}", "PATH=/usr/bin", "LANG=C.UTF-8", f"DISPLAY={os.environ['DISPLAY']}"]
    identity = ["setpriv", "--reuid=zoe", "--regid=zoe", "--clear-groups"]
    return _as_root(*identity, "env", "-i", f"--chdir={UNPACKED}", *variables, *command)


def _make_root() -> None:
    """The untouched system and apt's downloads are kept for the next trial."""
    base = FOLDER / SUITE
    if not base.exists():
        say(f"== Making a minimal Debian {SUITE}")
        draft = build_steps.fresh(FOLDER / "draft")
        output(["debootstrap", "--variant=minbase", SUITE, draft])
        draft.rename(base)
    run(["cp", "--archive", "--no-target-directory", base, build_steps.fresh(ROOT)])
    run(_as_root("useradd", "--create-home", "--home-dir", HOME, "zoe"))
    _inside(UNPACKED).mkdir(mode=0o755)


def _install(package: Path) -> None:
    say("== Installing the package")
    shutil.copyfile(package, _inside("/tmp/package.deb"))
    output(_as_root(*_APT, "install", "/tmp/package.deb"), stderr=subprocess.STDOUT)
    downloads = "var/cache/apt/archives"
    for download in (ROOT / downloads).glob("*.deb"):
        download.replace(FOLDER / SUITE / downloads / download.name)
    tools = [name for name in ("cc", "gcc", "clang", "as", "ld", "python3") if _inside(f"/usr/bin/{name}").exists()]
    confirm(not tools, "the package installs with its dependencies alone, which bring no compiler and no Python")


def _open_and_export() -> None:
    _inside(scenario := f"{UNPACKED}/{SCENARIO_NAME}").write_text(SCENARIO, encoding="utf-8")
    open_and_export(_as_user("episim", scenario), _inside(HOME))


def _self_test(program: str) -> Kernels:
    return self_test(_as_user(program, "self-test"), "xcb")


def _check_desktop() -> None:
    run(["desktop-file-validate", _inside("/usr/share/applications/episim.desktop")])
    output(_as_root(*_APT, "install", "desktop-file-utils", "shared-mime-info"), stderr=subprocess.STDOUT)
    kinds, openers = (
        _inside(f"/usr/share/{name}").read_bytes() for name in ("mime/globs", "applications/mimeinfo.cache")
    )
    is_known = b"application/x-episim:*.episim" in kinds and b"application/x-episim=episim.desktop" in openers
    confirm(is_known, "the menu entry is valid, and the desktop knows that it opens .episim files")


def _remove() -> None:
    output(_as_root(*_APT, "remove", "episim"), stderr=subprocess.STDOUT)
    left = [str(path) for name in ("etc", "opt", "usr", "var") for path in (ROOT / name).rglob("*episim*")]
    confirm(not left, f"removing the package leaves nothing outside the user's home {' '.join(left)}")


def _try_archive(archive: Path) -> None:
    say("== Trying the archive")
    run(["tar", "--extract", "--file", archive, "--directory", _inside(UNPACKED)])
    top = f"{UNPACKED}/EpiSim-{VERSION}"
    for carried in _inside(f"{top}/_internal").glob("libx*"):
        for library in _inside("/usr/lib").glob(f"*/{carried.name}*"):
            library.unlink()
    confirm(_self_test(f"{top}/episim").compiled == 0, "the archive runs read-only, on its own X libraries")
    with _inside(f"{top}/_internal/episim_gui/engine/native/streams.py").open("a", encoding="utf-8") as source:
        source.write("IS_UPGRADED = True\n")
    confirm(_self_test(f"{top}/episim").cached == 0, "after a change to the engine's code, no earlier kernel is used")
