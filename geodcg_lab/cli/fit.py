"""`geodcg fit`."""

from argparse import Namespace

from geodcg_lab.calibration.fits import ConditionalFit, fit_file
from geodcg_lab.cli.outcome import Outcome, check_output
from geodcg_lab.errors import InputError
from geodcg_lab.files.atomic import replacing
from geodcg_lab.tables import as_text
from geodcg_lab.units import parse_quantity

_PASSED_ON = (
    "time", "amplitude", "frequency", "control", "signal", "time_unit", "frequency_unit",
    "phase_unit", "qubit", "run",
)  # fmt: skip


def fit(options: Namespace) -> Outcome:
    if options.plot:
        if options.plot.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise InputError(f"--plot is {options.plot}; end it with .png, .pdf or .svg.")
        check_output(options.plot, options.file)
    result = fit_file(
        options.experiment,
        options.file,
        detuning_hz=_frequency(options.detuning, "--detuning"),
        drive_frequency_hz=_frequency(options.drive_frequency, "--drive-frequency"),
        where=dict(map(_condition, options.where)),
        **{name: getattr(options, name) for name in _PASSED_ON},
    )
    fields, rows = result.summary(), result.rows()
    if options.update:
        if not isinstance(result, ConditionalFit):
            raise InputError(
                f"{options.update} is unchanged: --update needs E1 and E2, from a sweep with the "
                "control in 0 and in 1."
            )
        backup = result.update(options.update)
        fields |= {"updated": str(options.update), "backup": str(backup)}
        rows.append(("Updated", f"{options.update}; the old file is {backup}"))
    if options.plot:
        with replacing(options.plot) as temporary:
            result.plot().savefig(temporary, format=options.plot.suffix[1:].lower(), dpi=150)
    return Outcome(fields, as_text(rows))


def _frequency(text: str | None, option: str) -> float | None:
    return None if text is None else parse_quantity(text, "Hz", option)


def _condition(text: str) -> tuple[str, str]:
    column, _, value = text.rpartition("=")
    if not column or not value:
        raise InputError(f"--where is {text!r}; write it as COLUMN=VALUE, such as flux=0.1.")
    return column.strip(), value.strip()
