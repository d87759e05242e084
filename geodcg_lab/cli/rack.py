"""`geodcg upload` and `check`."""

from argparse import Namespace
from typing import Any

from geodcg_lab.cli.outcome import Outcome
from geodcg_lab.errors import GeodcgError, InputError
from geodcg_lab.files.gate_file import load_gate
from geodcg_lab.files.text import check_readable
from geodcg_lab.lab.lab import Lab


def upload(options: Namespace) -> Outcome:
    lab, limit = Lab(options.lab), options.max_infidelity
    real = lab.settings.address or lab.settings.name or options.station
    if limit is not None and real and not options.dry_run:
        raise InputError("--max-infidelity needs the simulator; add --dry-run.")
    result = lab.upload(
        load_gate(options.gate_file),
        configure=options.configure,
        outputs_on=options.outputs_on,
        play=options.play,
        **where(options),
    )
    if limit is not None and result.infidelity is not None and not result.infidelity <= limit:
        raise GeodcgError(
            f"The infidelity as played is {result.infidelity:.3g}, above {limit:g}. "
            + " ".join(result.warnings)
        )
    return Outcome(result.summary(), repr(result))


def check(options: Namespace) -> Outcome:
    result = Lab(options.lab).check(configure=options.configure, **where(options))
    if result.failures:
        raise GeodcgError(" ".join(result.failures))
    return Outcome(result.summary(), repr(result))


def asked_of_the_rack(options: Namespace) -> dict[str, Any]:
    """All the arguments of `Lab.connect`, for a command that measures."""
    return {
        "configure": options.configure or None,
        "outputs_on": options.outputs_on or None,
        **where(options),
    }


def where(options: Namespace) -> dict[str, Any]:
    """The arguments of `Lab.connect` that say which rack is meant."""
    if options.station is None or options.dry_run:
        return {"dry_run": options.dry_run}
    from qcodes.station import Station  # slow to load, and a bad lab file should fail at once

    check_readable(options.station, "station file", 10_000_000)
    try:
        return {"station": Station(config_file=str(options.station), default=False)}
    except Exception as error:  # the YAML parser and the schema check raise their own types
        raise InputError(f"{options.station} is no QCoDeS station file: {error}") from error
