"""Freeze TrueLead and package it for this platform, into dist/: `python installer/build.py [--one]`."""

import platform
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

from notices import licences

from truelead.version import VERSION

HERE = Path(__file__).resolve().parent
BUILD, DIST = HERE.parent / "build", HERE.parent / "dist"
ICON = HERE.parent / "resources/icon.svg"
FROZEN = DIST / "truelead"


def run(*command: str | Path) -> None:
    subprocess.run(command, check=True)


def freeze() -> None:
    BUILD.mkdir(exist_ok=True)
    (BUILD / "licences.txt").write_text(licences(), "utf-8")
    if sys.platform != "linux":
        _draw_icon()
    run(
        sys.executable,
        "-m",
        "PyInstaller",
        "--noconfirm",
        "--log-level=WARN",
        f"--workpath={BUILD}",
        f"--distpath={DIST}",
        HERE / "truelead.spec",
    )


def _draw_icon() -> None:
    from truelead.gui import theme
    from truelead.paper import output

    output.start_qt()
    theme.icon().pixmap(512, 512).save(str(BUILD / "icon.png"))


def _emptied(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def debian_package() -> Path:
    root = _emptied(BUILD / "deb")
    shutil.copytree(FROZEN, root / "opt/truelead", symlinks=True)
    for source, target in {
        HERE / "truelead.desktop": "usr/share/applications/truelead.desktop",
        ICON: "usr/share/icons/hicolor/scalable/apps/truelead.svg",
        BUILD / "licences.txt": "usr/share/doc/truelead/copyright",
    }.items():
        (root / target).parent.mkdir(parents=True)
        shutil.copyfile(source, root / target)
    for folder in ("usr/bin", "DEBIAN"):
        (root / folder).mkdir()
    (root / "usr/bin/truelead").symlink_to("/opt/truelead/truelead")
    architecture = subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
    libraries = ["libstdc++6", *(HERE / "debian-libraries.txt").read_text().split()]
    control = {
        "Package": "truelead",
        "Version": VERSION,
        "Architecture": architecture,
        "Maintainer": "The TrueLead contributors",
        "Installed-Size": sum(path.lstat().st_size for path in root.rglob("*")) // 1024,
        "Depends": ", ".join([f"libc6 (>= {platform.libc_ver()[1]})", *libraries]),
        "Recommends": "libcups2",
        "Section": "science",
        "Priority": "optional",
        "Description": "Finds, explains and corrects swapped cables in 12-lead ECGs",
    }
    (root / "DEBIAN/control").write_text("".join(f"{key}: {value}\n" for key, value in control.items()))
    package = DIST / f"truelead_{VERSION}_{architecture}.deb"
    run("dpkg-deb", "--root-owner-group", "-Zxz", "-z1", "--build", root, package)
    return package


def portable_archive() -> Path:
    path = DIST / f"truelead-{VERSION}-linux-{platform.machine()}.tar.xz"
    with tarfile.open(path, "w:xz", preset=1) as archive:
        archive.add(FROZEN, "truelead")
    return path


def windows_installer() -> Path:
    run(
        shutil.which("iscc") or r"C:\Program Files (x86)\Inno Setup 6\ISCC.exe",
        f"/DVersion={VERSION}",
        HERE / "truelead.iss",
    )
    return DIST / f"TrueLead-{VERSION}-setup.exe"


def disk_image() -> Path:
    stage, image = _emptied(BUILD / "dmg"), DIST / f"TrueLead-{VERSION}-{platform.machine()}.dmg"
    run("ditto", DIST / "TrueLead.app", stage / "TrueLead.app")
    (stage / "Applications").symlink_to("/Applications")
    run("hdiutil", "create", "-ov", "-format", "UDZO", "-volname", "TrueLead", "-srcfolder", stage, image)
    return image


if __name__ == "__main__":
    freeze()
    makers = {"win32": [windows_installer], "darwin": [disk_image]}.get(
        sys.platform, [debian_package, portable_archive]
    )
    for made in (make() for make in makers[: 1 if "--one" in sys.argv else None]):
        print(f"{made.name}: {made.stat().st_size / 1e6:.0f} MB")
