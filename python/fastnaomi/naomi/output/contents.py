"""The package's files, written by several threads into a folder that is not yet in place."""

from concurrent.futures import Future
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import IO, Any

import pandas as pd

from fastnaomi.arguments import thread_count
from fastnaomi.inference.posterior import Posterior
from fastnaomi.inference.saving import write_fit
from fastnaomi.io.background import Background
from fastnaomi.io.csv_writer import write_csv, write_long_csv
from fastnaomi.io.syncing import SyncedFiles
from fastnaomi.naomi.calibration.cache import calibration_of
from fastnaomi.naomi.calibration.settings import is_full
from fastnaomi.naomi.indicators import art_attendance
from fastnaomi.naomi.indicators.selection import select
from fastnaomi.naomi.output import comparison, full_comparison, record
from fastnaomi.naomi.output.checklist import checklist
from fastnaomi.naomi.output.datapack import files as datapack_files
from fastnaomi.naomi.output.datapack.layout import Layout
from fastnaomi.naomi.output.destination import Destination
from fastnaomi.naomi.output.estimates import Estimates, estimate
from fastnaomi.naomi.output.export import (
    CHECKLIST,
    DATAPACK,
    FIT,
    REPORT,
    RUN,
    SPECTRUM_CALIBRATION,
)
from fastnaomi.naomi.output.groundwork import Groundwork
from fastnaomi.naomi.output.labels import relabelled
from fastnaomi.translation import translate


class Contents:
    """If the report alone fails, the rest is written and the error is kept as `report_failure`."""

    def __init__(
        self,
        folder: Path,
        post: Posterior,
        destination: Destination,
        groundwork: Groundwork,
        threads: int | None,
    ) -> None:
        self.report_failure: Exception | None = None
        self._folder = folder
        self._post = post
        self._frame = post.model.frame
        self._destination = destination
        self._export = destination.export
        self._groundwork = groundwork
        self._threads = threads
        self._files = SyncedFiles()

    def write(self, layout: Layout | None) -> Estimates:
        """Two long steps run in C++: the pass over the draws, and writing indicators.csv.

        The rest is mostly Python, and runs beside one or the other.
        """
        post = self._post
        has_report = REPORT in self._destination.names
        with self._files, Background(self._threads, workers=2) as background:
            descriptions = background.start(self._write_descriptions)
            compared = background.start(self._write_full_comparison)
            if is_full(self._frame):
                calibration_of(post.model, post, self._threads)  # once, for every thread
            checks = background.start(self._write_fit_and_checks)
            attendance = background.start(self._write_attendance)
            pooled = background.start(self._pool_for_report) if has_report else None
            writing: list[Future[None]] = []

            def start_writing(table: pd.DataFrame) -> None:
                writing.append(background.start(lambda: self._write_indicators(table)))

            estimates = estimate(
                post,
                select(self._frame),
                layout,
                self._threads,
                for_report=has_report,
                on_indicators=start_writing,
            )
            if layout:
                with self._open(DATAPACK) as stream:
                    datapack_files.write_table(estimates.datapack, stream)
            if not is_full(self._frame):
                data = self._groundwork.compared_data
                table = comparison.inputs_outputs(self._frame, data, estimates.indicators)
                self._write_table("inputs_outputs.csv", table)
            descriptions.result()
            compared.result()
            checks.result()
            flows = attendance.result()
            if pooled:
                self._write_report(estimates, flows, pooled.result())
            self._write_record(estimates.warnings)
            writing.pop().result()
        return estimates

    def _write_descriptions(self) -> None:
        for name, content in self._groundwork.descriptions.items():
            with self._open(name) as stream:
                stream.write(content)

    def _write_attendance(self) -> pd.DataFrame:
        """In R's order, in which each pair of districts has its quarters together."""
        attendance = art_attendance(self._post.model, self._post)
        pair = attendance.groupby("calendar_quarter").cumcount()
        self._write_table(
            "art_attendance.csv", attendance.take(pair.to_numpy().argsort(kind="stable"))
        )
        return attendance

    def _write_full_comparison(self) -> None:
        """This needs no calibration, and so can run beside it."""
        if is_full(self._frame):
            data = self._groundwork.compared_data
            table = full_comparison.inputs_outputs(self._post, data, threads=1)
            self._write_table("inputs_outputs.csv", table)

    def _write_fit_and_checks(self) -> None:
        post = self._post
        _ = post.verdict  # worked out here, for the files that quote it
        with self._open(FIT) as stream:
            write_fit(post, stream)
        if is_full(self._frame):
            self._write_table(SPECTRUM_CALIBRATION, post.model.spectrum_calibration(post))
            self._write_table(CHECKLIST, checklist(post, self._export))

    def _write_indicators(self, table: pd.DataFrame) -> None:
        if self._export.format == "coarse":
            table = table[table["age_group"].isin(self._groundwork.age_groups["age_group"])]
        labelled = relabelled(table, self._frame, self._export.language)
        with self._open("indicators.csv") as stream:
            write_long_csv(labelled, stream, threads=thread_count(self._threads))

    def _pool_for_report(self) -> dict[str, Any] | None:
        from fastnaomi.naomi.report.page import data_beside_estimates

        with suppress(Exception):  # which will recur in `_write_report`
            return data_beside_estimates(self._post, self._export.language)
        return None

    def _write_report(
        self, estimates: Estimates, attendance: pd.DataFrame, pooled: dict[str, Any] | None
    ) -> None:
        from fastnaomi.naomi.report.page import report_page

        try:
            page = report_page(
                self._post,
                estimates.indicators,
                targets=estimates.kept,
                language=self._export.language,
                attendance=attendance,
                outlines=self._groundwork.outlines,
                pooled=pooled,
            )
        except Exception as error:  # a fault in one figure must not cost a long fit
            self.report_failure = error
            self._destination.drop_report()
        else:
            self._write_text(REPORT, page)

    def _write_record(self, warnings: list[str]) -> None:
        post = self._post
        doubts = dict.fromkeys([*self._frame.warnings, *post.warnings, *warnings])
        said = [translate(text, self._export.language) for text in doubts]
        files = sorted(self._destination.names)
        self._write_text(self._destination.readme, record.readme(post, self._export, said, files))
        self._write_text(RUN, record.run_json(post, self._export, said, files))

    def _write_table(self, name: str, table: pd.DataFrame) -> None:
        with self._open(name) as stream:
            write_csv(relabelled(table, self._frame, self._export.language), stream)

    def _write_text(self, name: str, text: str) -> None:
        with self._open(name) as stream:
            stream.write(text.encode(errors="backslashreplace"))

    def _open(self, name: str) -> AbstractContextManager[IO[bytes]]:
        path = self._folder / name
        path.parent.mkdir(exist_ok=True)
        # A zip's copy is only read again, so it need not reach the disk.
        return open(path, "wb") if self._destination.is_zip else self._files.open(path)
