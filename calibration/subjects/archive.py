"""A subject as one ZIP file, to carry to another machine."""

import re
import shutil
import zipfile
import zlib
from pathlib import Path
from typing import Literal

from myotick.calibration.subjects import layout
from myotick.calibration.subjects.records import MAX_BYTES, Trace, read_stored
from myotick.calibration.subjects.report import render_report
from myotick.calibration.subjects.store import Subject, is_subject, read_folder, read_subject
from myotick.drivers.atomic import replacing
from myotick.models import model
from myotick.models.home import subject_folder
from myotick.models.record import Record

MANIFEST = "subject.json"
MAX_FILES = 20_000
MAX_UNPACKED_BYTES = 64 << 30
MAX_EXPANSION = 200
"""Recordings shrink to no less than a twentieth. An archive that grows far more was made to fill the disk."""

_NUMBER = "[1-9][0-9]{0,8}"
_OF_RECORDINGS = re.compile(
    rf"({layout.CALIBRATIONS}/{_NUMBER}/{layout.RECORDINGS}|{layout.UNFINISHED}|{layout.ABANDONED}/{_NUMBER})/[^/]+"
)
_OF_CALIBRATION = re.compile(rf"{layout.CALIBRATIONS}/{_NUMBER}/([^/]+)")
_LIMITS = {layout.MODEL: model.MAX_BYTES, **dict.fromkeys([layout.RECORD, layout.TRACE, layout.REPORT], MAX_BYTES)}


class Manifest(Record):
    version: Literal[1] = 1
    subject: str


def export_subject(subject: str, path: Path) -> None:
    """Every model, recording and report. The file is private to the user, and is not encrypted."""
    if path.exists():
        raise ValueError(f"{path} exists, and an export overwrites nothing. Choose another name.")
    with layout.changing_store():
        found = read_subject(subject)
        files = {file.relative_to(found.folder).as_posix(): file for file in sorted(found.folder.rglob("*"))}
        with (
            replacing(path, 0o600) as scratch,
            zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive,
        ):
            archive.writestr(MANIFEST, Manifest(subject=found.id).model_dump_json())
            for name, file in files.items():
                if file.is_file() and name != MANIFEST and _size_limit(name):
                    archive.write(file, name)


def import_subject(path: Path, subject: str | None = None) -> Subject:
    """Under the ID that it had, or under `subject`. It arrives whole or not at all, and replaces nobody."""
    if not path.is_file():
        raise ValueError(f"There is no file {path}. Name one that `myotick subjects export` wrote.")
    with layout.changing_store() as scratch:
        try:
            with zipfile.ZipFile(path) as archive:
                _unpack_manifest(archive, scratch, path)
                manifest = read_stored(Manifest, scratch / MANIFEST, str(path))
                subject = manifest.subject if subject is None else subject
                if is_subject(folder := subject_folder(subject)):
                    raise ValueError(f"There is a subject '{subject}' already. Import this one under another ID.")
                for member in _checked_members(archive, path):
                    with archive.open(member) as file:
                        layout.copy_private(file, scratch / member.filename)
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeDecodeError):
            raise ValueError(f"{path} is damaged, or is not a ZIP file. Export the subject again.") from None
        (scratch / MANIFEST).unlink()
        _check_and_rewrite_reports(read_folder(subject, scratch), path)
        if folder.exists():
            layout.claim_subject(subject).release()
            shutil.rmtree(folder)
        layout.put_in_place(scratch, folder)
    return read_subject(subject)


def _unpack_manifest(archive: zipfile.ZipFile, scratch: Path, path: Path) -> None:
    members = archive.infolist()
    if MANIFEST not in archive.namelist():
        raise ValueError(f"{path} is not an exported subject: it has no {MANIFEST}. Use `myotick subjects export`.")
    # Other methods of compression cannot be unpacked a bounded piece at a time.
    plain = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if any(each.flag_bits & 1 or each.compress_type not in plain for each in members):
        raise ValueError(f"{path} is encrypted, or was packed by another program. Import the file as it was exported.")
    if any(each.header_offset < 0 for each in members):
        raise zipfile.BadZipFile
    with archive.open(MANIFEST) as file:
        layout.write_private(scratch / MANIFEST, file.read(MAX_BYTES))


def _checked_members(archive: zipfile.ZipFile, path: Path) -> list[zipfile.ZipInfo]:
    """The sizes that an archive declares are binding, since `zipfile` reads no further."""
    members = [each for each in archive.infolist() if not each.filename.endswith("/") and each.filename != MANIFEST]
    size = sum(member.file_size for member in members)
    if len(members) > MAX_FILES or size > min(MAX_UNPACKED_BYTES, MAX_EXPANSION * path.stat().st_size + MAX_BYTES):
        raise ValueError(f"{path} unpacks to {len(members)} files and {size >> 20} MB, too much for one subject.")
    if size > shutil.disk_usage(layout.subjects_folder()).free:
        raise RuntimeError(f"{path} needs {size >> 20} MB in {layout.subjects_folder()}. Free some space first.")
    seen = set()
    for member in members:
        limit = _size_limit(member.filename)
        if not limit or member.filename in seen:
            raise ValueError(f"{path} holds {member.filename!r}, which does not belong. Export the subject again.")
        if member.file_size > limit:
            raise ValueError(f"In {path}, {member.filename} is over {limit >> 20} MB, too large for what it is.")
        seen.add(member.filename)
    return members


def _size_limit(name: str) -> int:
    """0 for any path that a subject's folder does not have."""
    if _OF_RECORDINGS.fullmatch(name):
        last = name.rpartition("/")[2]
        return MAX_UNPACKED_BYTES if last == layout.portable_name(last) else 0
    if match := _OF_CALIBRATION.fullmatch(name):
        return _LIMITS.get(match[1], 0)
    return model.MAX_BYTES if name == layout.MODEL else 0


def _check_and_rewrite_reports(subject: Subject, path: Path) -> None:
    """Reports are made afresh, because a page from outside could carry a script into the console."""
    if subject.problems or not is_subject(subject.folder):
        raise ValueError(f"{path} cannot be imported. {next(iter(subject.problems), 'It is empty.')}")
    if (in_use := subject.folder / layout.MODEL).exists():
        model.Model(in_use.read_bytes(), f"The model in {path}")
    for index, calibration in enumerate(subject.calibrations):
        folder = layout.calibration_folder(subject.folder, calibration.number)
        origin, file = f"Calibration {calibration.number} in {path}", folder / layout.MODEL
        if not file.is_file() or model.checksum_of(file.read_bytes()) != calibration.checksum:
            raise ValueError(f"{origin} is damaged: its model is missing or has changed.")
        trace = read_stored(Trace, folder / layout.TRACE, origin)
        report = render_report(subject.id, calibration, trace, subject.calibrations[:index])
        layout.write_private(folder / layout.REPORT, report.encode())
