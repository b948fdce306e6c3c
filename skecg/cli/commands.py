"""From parsed arguments to the work, and from its results to the screen."""

import math
import os
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path

from sklearn.pipeline import Pipeline, make_pipeline

import skecg
from skecg._utils.checks import check_choice
from skecg._utils.threads import thread_count
from skecg.cli.arguments import READ_OPTIONS
from skecg.cli.console import Notices, one_line, progress_bar, say
from skecg.cli.method import Method
from skecg.cli.record import Picture, Selection, clean_record
from skecg.cli.survey import Cleaned, Result, Survey
from skecg.cli.trust import Tally
from skecg.io._opening import main_file, output_name
from skecg.presets import PRESETS

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
_KINDS_NAMED = 10


def denoise(arguments: Namespace) -> int:
    """``skecg denoise``"""
    if arguments.input.is_dir():
        _refuse(arguments, ["plot", "at"], "is for one recording, not a folder")
        return _denoise_folder(arguments)
    _refuse(arguments, ["scheduler"], "is for a folder, not one recording")
    target = arguments.output
    if arguments.into_folder:
        target /= output_name(main_file(arguments.input), _suffix(arguments))
    else:
        _refuse(arguments, ["format"], "is for a folder; the suffix of a file names its format")
    picture = None
    if arguments.plot:
        _check_new(arguments.plot, _PICTURE_SUFFIXES, arguments)
        picture = Picture(arguments.plot, arguments.at or 0.0)
    else:
        _refuse(arguments, ["at"], "goes with --plot")
    method = _method(arguments)
    with progress_bar(arguments.input.name) as progress:
        outcome = clean_record(
            arguments.input,
            target,
            _selection(arguments),
            method,
            overwrite=arguments.force,
            alike=arguments.into_folder and not arguments.format,
            picture=picture,
            progress=progress,
        )
    _tell(arguments.input, outcome.notices)
    print(one_line(f"Cleaned {outcome.summary} into {target}"), flush=True)
    _tell(arguments.input, outcome.tally.notices(method))
    return 0


def _denoise_folder(arguments: Namespace) -> int:
    from skecg.cli.folder import FolderRun

    run = FolderRun(arguments.input, arguments.output, _suffix(arguments))
    method, trust = _method(arguments), Tally()
    reports = run.run(
        _selection(arguments),
        method,
        force=arguments.force,
        jobs=_jobs(arguments),
        scheduler=arguments.scheduler,
    )
    tally: Counter[str] = Counter()
    copied: Counter[str] = Counter()
    with progress_bar(f"{len(run)} files") as progress, Notices() as notices:
        for report in reports:
            tally[report.status] += 1
            trust.merge(report.tally, os.path.relpath(report.path, arguments.input))
            if report.status == "failed":
                say(f"error: {report.path}: {report.messages[0]}")
            else:
                notices.tell(report.path, report.messages)
            if report.status == "copied":
                copied[f"*{report.path.suffix}" if report.path.suffix else report.path.name] += 1
            progress((tally.total() - tally["passed over"]) / len(run))
    if copied:
        kinds = ", ".join(f"{count} {kind}" for kind, count in copied.most_common(_KINDS_NAMED))
        more = ", ..." if len(copied) > _KINDS_NAMED else ""
        say(f"{copied.total()} file(s) with no ECG were copied unchanged: {kinds}{more}")
    _tell(arguments.input, trust.notices(method))
    hint = " (already there; --force redoes them)" if tally["skipped"] else ""
    print(f"{tally['cleaned']} cleaned, {tally['skipped']} skipped{hint}, {tally['failed']} failed")
    return 1 if tally["failed"] or not (tally["cleaned"] or tally["skipped"]) else 0


def assess(arguments: Namespace) -> int:
    """``skecg assess``"""
    from skecg.cli.table import as_csv, as_text, rows_of, table_of

    if arguments.output:
        _check_new(arguments.output, (".csv",), arguments)
    survey = _survey(arguments, rows_of)
    table = table_of(survey)
    if arguments.output:
        survey.save(as_csv(table), arguments.output, overwrite=arguments.force)
        assessed = f"{len(table)} lead(s) of {table.record.nunique()} record(s)"
        print(one_line(f"Assessed {assessed} into {arguments.output}"))
    else:
        print(as_text(table, with_records=any(table.record != arguments.input.name)))
    return 1 if survey.failed else 0


def report(arguments: Namespace) -> int:
    """``skecg report``"""
    from skecg.cli.report.findings import findings_of
    from skecg.cli.report.page import render

    _check_new(arguments.output, (".html", ".htm"), arguments)
    survey = _survey(arguments, findings_of)
    name = os.path.basename(os.path.abspath(arguments.input))
    page = render(survey, name, survey.method, survey.failed)
    survey.save(page.encode(errors="replace"), arguments.output, overwrite=arguments.force)
    print(one_line(f"Wrote {arguments.output}"))
    return 1 if survey.failed else 0


def tune(arguments: Namespace) -> int:
    """``skecg tune``"""
    from skecg.cli.tuning import tune_chain

    _check_new(arguments.output, (".json",), arguments)
    source, chosen = _selection(arguments).open(arguments.input)
    _tell(arguments.input, source.notices)
    chain, scores = tune_chain(source, source.groups(chosen)[0], _jobs(arguments))
    skecg.save(chain, arguments.output, overwrite=arguments.force)
    print("Estimated gain over the default preset, in dB:")
    print(scores.head(5).to_string(index=False, float_format="{:+.1f}".format))
    print(f"Saved the best chain as {arguments.output}; apply it with skecg denoise --chain")
    return 0


def demo(arguments: Namespace) -> int:
    """``skecg demo``"""
    from skecg.cli.demo import run_demo

    numbered = (Path(f"skecg-demo{f'-{n}' if n > 1 else ''}.png") for n in count(1))
    picture = arguments.output or next(path for path in numbered if not path.exists())
    _check_new(picture, _PICTURE_SUFFIXES, arguments)
    for line in run_demo(picture):
        print(line, flush=True)
    return 0


def _selection(arguments: Namespace) -> Selection:
    return Selection({name: getattr(arguments, name) for name in READ_OPTIONS}, arguments.leads)


def _suffix(arguments: Namespace) -> str | None:
    return arguments.format and f".{arguments.format}"


def _method(arguments: Namespace) -> Method:
    n_jobs = 1 if arguments.input.is_dir() else _jobs(arguments)
    min_snr = getattr(arguments, "min_snr", None)
    if not math.isfinite(min_snr or 0):
        raise ValueError(f"--min-snr {min_snr} is not allowed: give a number of dB, such as 5")
    if arguments.chain is None:
        preset = check_choice("preset", arguments.preset or "default", PRESETS)
        return Method(preset, None, n_jobs, min_snr)
    chain = skecg.load(arguments.chain)
    chain = chain if isinstance(chain, Pipeline) else make_pipeline(chain)
    return Method(chain=chain, n_jobs=n_jobs, min_snr=min_snr)


def _survey(arguments: Namespace, look: Callable[[Cleaned], Result]) -> Survey[Result]:
    selection, method = _selection(arguments), _method(arguments)
    return Survey(arguments.input, selection, method, look, _jobs(arguments))


def _jobs(arguments: Namespace) -> int:
    if arguments.jobs == 0:
        raise ValueError("--jobs 0 is not allowed: give 1 or more, or -1 for all cores")
    return thread_count(arguments.jobs)


def _refuse(arguments: Namespace, flags: Sequence[str], reason: str) -> None:
    for flag in flags:
        if getattr(arguments, flag) is not None:
            raise ValueError(f"--{flag} {reason}")


def _check_new(path: Path, suffixes: Sequence[str], arguments: Namespace) -> None:
    """Refuse an output's name before the work rather than after it."""
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{path}: the name must end in {' or '.join(suffixes)}")
    if not path.exists():
        return
    original = getattr(arguments, "input", None)
    if original and original.exists() and path.samefile(original):
        raise ValueError(f"{path}: that would overwrite the input; choose another name")
    if not arguments.force:
        raise FileExistsError(f"{path}: it exists; pass --force to replace it")


def _tell(path: Path, notices: Sequence[str]) -> None:
    for notice in notices:
        say(f"{path}: {notice}")
