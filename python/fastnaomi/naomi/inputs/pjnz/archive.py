"""Finds the Spectrum files in a PJNZ or a zip of them, within limits on what is unpacked."""

import hashlib
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

import pandas as pd

from fastnaomi.io.tables import Problems, ProblemsError, files, listing
from fastnaomi.io.tables.problems import refuse
from fastnaomi.naomi.inputs.pjnz.awareness import unaware
from fastnaomi.naomi.inputs.pjnz.extract import RegionTables, extract, identify
from fastnaomi.naomi.inputs.pjnz.projection import read_projection
from fastnaomi.naomi.inputs.pjnz.sheet import SAVE_AGAIN, Sheet
from fastnaomi.naomi.inputs.pjnz.shiny90 import Shiny90, read_shiny90
from fastnaomi.naomi.inputs.pjnz_table import ZIP_MARK, PjnzTable
from fastnaomi.translation import mark, message

MAX_ARCHIVE_BYTES = 1024 * files.MEGABYTE
MAX_MEMBER_BYTES = 128 * files.MEGABYTE
MAX_TOTAL_BYTES = 2048 * files.MEGABYTE
MAX_NESTING = 3  # a PJNZ in a zip in a zip
MAX_SPECTRUM_FILES = 200


def read_pjnz(
    path: Path, problems: Problems, *, awareness: bool = False, years: range | None = None
) -> PjnzTable:
    """Every region's rows, stacked. Raises ProblemsError.

    `unaware` is missing unless `awareness` is true. If `years` is given, doubts about other years
    get no warning.
    """
    label = str(path)
    files.check_file(path, MAX_ARCHIVE_BYTES)
    search = _Search(problems, awareness=awareness, years=years)
    with _zip_errors(label), path.open("rb") as stream:
        search.visit(stream, label, depth=1)
        stream.seek(0)
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    if not search.tables:
        raise refuse(
            label,
            mark("there is no Spectrum file in this zip"),
            remedy=mark("Use a PJNZ file, or a zip with one for each region."),
        )
    if search.skipped:
        problems.note(
            message(
                "{file}: skipped {names}, which are not Spectrum files.",
                file=label,
                names=listing(search.skipped),
            )
        )
    data = pd.concat([tables.by_age for tables in search.tables], ignore_index=True)
    return PjnzTable(
        data=data,
        label=label,
        path=label,
        sha256=digest,
        present=frozenset(data.columns),
        ok=True,
        art=pd.concat([tables.art for tables in search.tables], ignore_index=True),
        anc=pd.concat([tables.anc for tables in search.tables], ignore_index=True),
    )


@contextmanager
def _zip_errors(label: str) -> Iterator[None]:
    try:
        yield
    except ProblemsError:
        raise
    except files.ZIP_ERRORS as error:
        raise refuse(
            label,
            message("this is not a readable zip or PJNZ file ({error})", error=error),
            remedy=mark("Copy or download it again, without a password."),
        ) from None


def _name(member: zipfile.ZipInfo) -> PurePosixPath:
    return PurePosixPath(member.filename.replace("\\", "/"))


class _Search:
    """The Spectrum files found so far, and what it has cost to find them."""

    def __init__(self, problems: Problems, *, awareness: bool, years: range | None) -> None:
        self._problems = problems
        self._awareness = awareness
        self._years = years
        self.tables: list[RegionTables] = []
        self.skipped: list[str] = []
        self._regions: dict[int, str] = {}
        self._countries: set[int] = set()
        self._bytes = 0
        self._members = 0

    def visit(self, stream: IO[bytes], label: str, depth: int) -> None:
        if depth > MAX_NESTING:
            raise refuse(
                label,
                message("zips are nested more than the limit of {limit} deep", limit=MAX_NESTING),
                remedy=mark("Put the PJNZ files straight into one zip."),
            )
        with _zip_errors(label), files.open_zip(stream, label) as archive:
            self._members += len(archive.infolist())
            files.check_member_count(self._members, label)
            # A Mac adds a "._" twin of each file.
            members = [
                member
                for member in archive.infolist()
                if not member.filename.endswith("/") and not _name(member).name.startswith("._")
            ]
            if any(_name(member).suffix.casefold() == ".dp" for member in members):
                self._read_spectrum_file(archive, members, label)
                return
            inner = [m for m in members if self._may_hold_spectrum_file(archive, m)]
            self._charge(inner, label)
            for member in members:
                found = len(self.tables)
                if member in inner:
                    content = io.BytesIO(files.read_member(archive, member))
                    self.visit(content, f"{label} > {member.filename}", depth + 1)
                if len(self.tables) > found:
                    continue
                if _name(member).suffix.casefold() == ".pjnz":
                    where = f"{label} > {member.filename}"
                    raise refuse(where, mark("this PJNZ holds no .DP file"), remedy=SAVE_AGAIN)
                if depth == 1:
                    self.skipped.append(member.filename)

    @staticmethod
    def _may_hold_spectrum_file(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
        suffix = _name(member).suffix.casefold()
        if suffix == ".pjnz":
            return True
        if suffix in (".xlsx", ".docx", ".pptx", ".shiny90"):
            return False
        try:
            return files.read_member(archive, member, len(ZIP_MARK)) == ZIP_MARK
        except files.ZIP_ERRORS:
            return False

    def _charge(self, members: list[zipfile.ZipInfo], label: str) -> None:
        """Count members against the limits, by their declared sizes, before unpacking any."""
        for member in members:
            self._bytes += member.file_size
            if member.file_size > MAX_MEMBER_BYTES:
                what = message("the unpacked size of {filename}", filename=member.filename)
                raise files.too_large(label, what, MAX_MEMBER_BYTES)
        if self._bytes > MAX_TOTAL_BYTES:
            raise files.too_large(label, mark("the total unpacked size"), MAX_TOTAL_BYTES)

    def _read_spectrum_file(
        self, archive: zipfile.ZipFile, members: list[zipfile.ZipInfo], label: str
    ) -> None:
        if len(self.tables) == MAX_SPECTRUM_FILES:
            raise refuse(
                label,
                message(
                    "there are more than the limit of {limit} Spectrum files",
                    limit=MAX_SPECTRUM_FILES,
                ),
            )
        pair = []
        for suffix in (".PJN", ".DP"):
            found = [member for member in members if _name(member).suffix.upper() == suffix]
            if len(found) != 1:
                cause = message(
                    "a PJNZ holds one {suffix} file, but this has {count}",
                    suffix=suffix,
                    count=len(found),
                )
                raise refuse(label, cause, remedy=SAVE_AGAIN)
            pair += found
        self._charge(pair, label)
        pjn, dp = pair
        region = identify(files.read_member(archive, pjn), f"{label} > {pjn.filename}")
        self._countries.add(region.country)
        if len(self._countries) > 1:
            codes = listing(sorted(self._countries))
            raise refuse(
                label,
                message(
                    "the Spectrum files are for different countries (codes {codes})", codes=codes
                ),
            )
        if region.code in self._regions:
            raise refuse(
                label,
                message(
                    "this has region code {code}, and so has {other}",
                    code=region.code,
                    other=self._regions[region.code],
                ),
                remedy=mark("Keep one Spectrum file for each region."),
            )
        self._regions[region.code] = label
        sheet = Sheet(files.read_member(archive, dp), f"{label} > {dp.filename}")
        projection = read_projection(sheet, warned_years=self._years)
        tables = extract(projection, region, self._problems)
        if self._awareness:
            fit = self._read_shiny90(archive, members, label)
            tables.by_age["unaware"] = unaware(projection, fit, self._problems).ravel()
        self.tables.append(tables)

    def _read_shiny90(
        self, archive: zipfile.ZipFile, members: list[zipfile.ZipInfo], label: str
    ) -> Shiny90 | None:
        found = [member for member in members if member.filename.casefold().endswith(".shiny90")]
        if not found:
            return None
        member = min(found, key=lambda member: len(member.filename))
        if len(found) > 1:
            cause = mark("this PJNZ holds several Shiny90 files, and only {name} is used")
            self._problems.warn(label, cause.format(name=member.filename))
        self._charge([member], label)
        return read_shiny90(files.read_member(archive, member), f"{label} > {member.filename}")
