"""`geodcg batch`."""

from argparse import Namespace

from geodcg_lab.cli.outcome import Outcome, duration_of
from geodcg_lab.lab.lab import Lab


def batch(options: Namespace) -> Outcome:
    found = Lab(options.lab).batch(
        options.table,
        options.out,
        gates=options.gates,
        robust=options.robust,
        duration_s=duration_of(options),
        seed=options.seed,
        workers=options.workers if options.scheduler is None else options.scheduler,
        progress=not options.json,
    )
    failure = ""
    if found.failed:
        first = found.failed[0]
        failure = (
            f"{len(found.failed)} of {len(found.entries)} gates failed, and the rest are in "
            f"{found.folder}. The first is {first.gate} of {first.pair}: {first.error}"
        )
    return Outcome(found.summary(), repr(found), failure)
