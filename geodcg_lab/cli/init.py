"""`geodcg init`."""

from argparse import Namespace

from geodcg_lab.cli.outcome import Outcome
from geodcg_lab.errors import InputError
from geodcg_lab.files.atomic import write_text
from geodcg_lab.files.presets import preset_text


def init(options: Namespace) -> Outcome:
    text = preset_text(options.preset)
    fields = {"preset": options.preset, "text": text}
    if options.output is None:
        return Outcome(fields, text)
    if options.output.exists():
        raise InputError(f"{options.output} exists already; delete it or choose another name.")
    write_text(options.output, text)
    return Outcome(fields | {"file": str(options.output)}, f"Wrote {options.output}")
