"""`geodcg calibrate`, `drift` and `history`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from geodcg_lab.cli.outcome import Outcome, check_output
from geodcg_lab.cli.rack import asked_of_the_rack
from geodcg_lab.errors import GeodcgError, InputError
from geodcg_lab.files.atomic import keep_copy
from geodcg_lab.files.gate_file import load_gate
from geodcg_lab.lab.lab import Lab
from geodcg_lab.tables import as_text


def calibrate(options: Namespace) -> Outcome:
    lab = Lab(options.lab)
    if options.refit is None:
        found = lab.calibrate(
            shots=options.shots, progress=not options.json, **asked_of_the_rack(options)
        )
    else:
        found = lab.refit(options.refit or None)
    found.require_good()
    files = {
        key: str(lab.records / f"{found.name}.{ending}")
        for key, ending in (("record", "h5"), ("report", "html"))
    }
    rows = [*found.rows(), ("Wrote", ", ".join(files.values()))]
    if options.update:
        files["earlier_lab_file"] = str(lab.update(found))
        rows.append(("Updated", f"{options.lab}; the earlier one is {files['earlier_lab_file']}"))
    return Outcome(found.summary() | files | {"updated": options.update}, as_text(rows))


def drift(options: Namespace) -> Outcome:
    lab, paths = Lab(options.lab), _gate_files(options.gate_files)
    gates = {path: load_gate(path) for path in paths}
    judged, closed = {}, {}
    for path, gate in gates.items():  # every gate is closed again before the first file changes
        try:
            judged[path] = lab.judge(gate)
            if options.reclose:
                closed[path] = lab.reclose(gate)
        except GeodcgError as error:
            raise type(error)(f"{path}: {error} No file has changed.") from None
    entries, rows = [], []
    for path, gate in gates.items():
        made_for, now = gate.origin.calibration, judged[path].infidelity
        entry: dict[str, Any] = {"file": str(path), "calibration": made_for, "infidelity": now}
        made = f"for {made_for}" if made_for else "without a calibration"
        text = f"{gate.name}, made {made}: infidelity now {now:.2e}"
        if path in closed:
            entry["earlier_file"] = str(keep_copy(path, lab.records))
            entry["reclosed"] = closed[path].summary()
            closed[path].save(path)
            text += (
                f"; {closed[path].infidelity:.2e} after {closed[path].origin.iterations} iterations"
            )
            text += "; trim it again" * gate.is_trimmed
        entries.append(entry)
        rows.append((str(path), text))
    return Outcome({"gates": entries}, as_text(rows))


def history(options: Namespace) -> Outcome:
    from geodcg_lab.calibration.live.report import history_figure
    from geodcg_lab.report.page import Section, write_sections

    lab = Lab(options.lab)
    past = lab.history()
    if not past:
        raise InputError(f"{lab.records} holds no calibration yet; run geodcg calibrate.")
    rows = [
        (
            c.name,
            "; ".join(f"{label} {text}" for label, text in c.rows()[1:4])
            + " (bad fit)" * bool(c.problems),
        )
        for c in past
    ]
    if options.output:
        check_output(options.output, options.lab)
        section = Section("Against time (UTC)", "Bad fits are left out.", history_figure(past))
        write_sections(options.output, "Calibration history", "", rows, [section])
    return Outcome({"calibrations": [c.summary() for c in past]}, as_text(rows))


def _gate_files(given: list[Path]) -> list[Path]:
    """Windows shells leave patterns and folders to the program."""
    paths = []
    for path in given:
        if path.is_dir() and not any(path.glob("*.h5")):
            raise InputError(f"{path} itself holds no gate file; name the folder of one pair.")
        found = path.glob("*.h5") if path.is_dir() else path.parent.glob(path.name)
        paths += [path] if path.is_file() else sorted(found) or [path]
    return list(dict.fromkeys(paths))
