"""Each kind of result, in the format that was asked for."""

from __future__ import annotations

from collections.abc import Sequence

from lutt.cli.console import show
from lutt.io import report, tables
from lutt.results.convergence import Convergence
from lutt.results.fan import Fan
from lutt.results.fit import Fit
from lutt.results.spectrum import Spectrum


def spectra(form: str, found: Sequence[Spectrum]) -> None:
    show(
        form,
        lambda: "\n".join(map(report.spectrum_text, found)),
        lambda: tables.spectra_document(found),
        lambda: tables.states(found),
        tables.STATE_COLUMNS,
    )


def fan(form: str, result: Fan) -> None:
    views = lambda: report.fan_text(result), lambda: tables.fan_document(result), lambda: tables.states(result)
    show(form, *views, tables.STATE_COLUMNS)


def convergence(form: str, result: Convergence) -> None:
    show(
        form,
        lambda: report.convergence_text(result),
        lambda: tables.convergence_document(result),
        lambda: tables.convergence(result),
    )


def fit(form: str, result: Fit) -> None:
    show(form, lambda: report.fit_text(result), lambda: tables.fit_document(result), lambda: tables.residuals(result))
