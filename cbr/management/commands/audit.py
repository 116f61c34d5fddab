from argparse import ArgumentParser
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from django.db import transaction

from cbr import jobs
from cbr.engine import METHODS
from cbr.engine.evaluation.protocols import PROTOCOLS
from cbr.management.base import PulseCommand
from cbr.models.audits import AuditRun
from cbr.services import audits
from cbr.services.audits import exports
from cbr.services.base.access import COMMAND_LINE
from cbr.services.library import lookup
from signals.errors import InputError


class Command(PulseCommand):
    help = "Measure how often a library is right"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--library", metavar="NAME", help="default: the default library of breaths")
        parser.add_argument("--queries", metavar="NAME", help="ask with the cases of this library")
        parser.add_argument("--test-set", metavar="NAME", help="ask with this frozen test set")
        parser.add_argument(
            "--freeze", type=int, metavar="PERCENT", help="first freeze --test-set from --library"
        )
        parser.add_argument(
            "--against", metavar="NAME", help=f"compare with this library, or say {audits.STARTER}"
        )
        parser.add_argument("--protocol", help=f"{', '.join(PROTOCOLS)} (default: subjects)")
        parser.add_argument("--method", action="append", help="default: learned; repeat it, or say all")
        parser.add_argument("--folds", type=int, help="default: 5")
        parser.add_argument("--seed", type=int, help="default: 0")
        parser.add_argument("--sample", type=int, metavar="N", help="use at most N cases on each side")
        parser.add_argument("--rerun", type=int, metavar="RUN", help="repeat a run on the cases it had")
        parser.add_argument("--csv", type=Path, metavar="FILE", help="also write every answer to this file")

    def run(self, **options: Any) -> None:
        if options["csv"] and not options["csv"].parent.is_dir():
            raise InputError(f"There is no folder {options['csv'].parent}; create it or choose another.")
        run = _start(options) if options["rerun"] is None else _rerun(options)
        try:
            with self.progress_bar(f"Auditing {run.library.name}") as progress:
                jobs.finish([run.job] if run.job else [], progress)
        except KeyboardInterrupt:
            audits.cancel(COMMAND_LINE, run.pk)
            raise
        results = audits.results(COMMAND_LINE, run.pk)
        for warning in results["warnings"]:
            self.note(warning)
        if options["csv"]:
            with options["csv"].open("w", encoding="utf-8-sig", newline="") as file:
                file.writelines(exports.csv_lines(audits.get(COMMAND_LINE, run.pk)))
            exports.note_export(COMMAND_LINE, run, "csv")
        self.answer(results, _lines(results))


def _start(options: Mapping[str, Any]) -> AuditRun:
    library = lookup.named_or_default(COMMAND_LINE, options["library"])
    queries = None if options["queries"] is None else lookup.named(COMMAND_LINE, options["queries"])
    methods = [name for given in options["method"] or () for name in (METHODS if given == "all" else [given])]
    names = ("protocol", "folds", "seed", "sample")
    settings = {name: options[name] for name in names if options[name] is not None}
    if options["against"] is not None:
        settings["rival"] = audits.rival_named(COMMAND_LINE, library, options["against"])
    test_set = options["test_set"]
    with transaction.atomic():
        if options["freeze"] is not None:
            if not test_set:
                raise InputError("A frozen test set needs a name; give it with --test-set NAME.")
            audits.freeze(COMMAND_LINE, library, test_set, options["freeze"])
        frozen = audits.frozen_set_named(COMMAND_LINE, test_set) if test_set else None
        return audits.start(
            COMMAND_LINE, library, methods=methods, queries=queries, frozen_set=frozen, **settings
        )


def _rerun(options: Mapping[str, Any]) -> AuditRun:
    cases = ("library", "queries", "test_set", "freeze", "against")
    for name in (*cases, "protocol", "method", "folds", "seed", "sample"):
        if options[name] is not None:
            raise InputError(f"A rerun keeps its run's settings; leave out --{name.replace('_', '-')}.")
    return audits.rerun(COMMAND_LINE, options["rerun"])


def _lines(results: Mapping[str, Any]) -> Iterator[str]:
    yield f"Audit {results['run']}: {results['library']} at revision {results['revision']}"
    yield f"{PROTOCOLS[results['protocol']]}, {results['queries']:,} queries, seed {results['seed']}"
    if results["reproduced"] is not None:
        yield (
            f"The figures {'equal' if results['reproduced'] else 'DIFFER from'} those of audit "
            f"{results['repeats']}."
        )
    if comparison := results["comparison"]:
        yield f"\n{comparison['sentence']}"
    yield f"\n{'':<18}{'First (95% interval)':<26}Within three"
    for method, figures in results["methods"].items():
        yield f"{method:<18}{_estimate(figures, 'top1'):<26}{_estimate(figures, 'top3')}"
    yield f"{'commonest classes':<18}{results['top1_baseline']:<26.1%}{results['top3_baseline']:.1%}"
    for title, key in (("Class", "classes"), ("Group", "groups")):
        if scores := results.get(key):
            width = max(map(len, [title, *scores]))
            yield f"\n{title:<{width}}  Support  Sensitivity  Precision     F1"
            for name, score in sorted(scores.items()):
                yield "{:<{}}{support:>9,}{sensitivity:>13.3f}{precision:>11.3f}{f1:>7.3f}".format(
                    name, width, **score
                )
    if (counted := results["counted"]) and counted["queries"]:
        yield (
            f"\nFor the {counted['queries']:,} beats whose recording is stored, the summary counts the right "
            f"class for {_estimate(counted, 'top1')}, and the vote names it for {counted['voted_top1']:.1%}."
        )
    if curves := results["curves"]:
        points = next(iter(curves.values()))
        yield f"\n{'In the library':<18}" + "".join(f"{point['percent']:>6}%" for point in points)
        for method in results["methods"]:
            yield f"{method:<18}" + "".join(f"{point['top1']:>7.1%}" for point in curves[method])


def _estimate(figures: Mapping[str, Any], key: str) -> str:
    interval = figures[f"{key}_interval"]
    return f"{figures[key]:.1%}" + (" ({:.1%} to {:.1%})".format(*interval) if interval else "")
