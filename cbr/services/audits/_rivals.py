"""Comparing an audited library with another one on the same held-out subjects."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cbr.engine.evaluation import protocols
from cbr.engine.evaluation.bootstrap import paired_difference
from cbr.engine.evaluation.cases import Cases
from cbr.engine.evaluation.outcomes import Outcomes
from cbr.models import Case, Library
from cbr.models.audits import AuditRun
from cbr.pipeline import words
from cbr.pipeline.interpretation import Votes
from cbr.services.audits.rosters import Roster
from cbr.services.base.access import Actor
from cbr.services.library import class_names, lookup, starters
from signals import kinds
from signals.arrays import Progress
from signals.errors import InputError
from signals.kinds.base import plural

STARTER = "starter"
# Five subjects all favour one of two equal libraries once in 16 times, which a 95% interval would not admit.
FEWEST_SUBJECTS = 6


def rival_named(actor: Actor, library: Library, name: str) -> Library:
    """The library of that name. `STARTER` stands for the starter of `library`'s kind."""
    if name == STARTER:
        name = f"{library.kind}-starter"
        if name not in starters.NAMES:
            raise InputError(
                f"There is no starter library of kind {library.kind}; compare with another library."
            )
    return lookup.named(actor, name)


def check(run: AuditRun) -> None:
    """Refuse a rival that cannot be compared fairly."""
    if not (rival := run.rival):
        return
    if rival == run.library:
        raise InputError(f"{rival.name!r} cannot be compared with itself; choose another library.")
    if rival == run.query_library and not run.frozen_set:
        raise InputError(f"{rival.name!r} holds the very cases that are asked; compare with another library.")
    if rival.kind != run.library.kind:
        raise InputError(
            f"{run.library.name!r} holds {run.library.kind} cases and {rival.name!r} holds {rival.kind}; "
            "compare libraries of the same kind."
        )
    if run.optimistic:
        raise InputError(
            "This protocol shares subjects between the library and its queries, which would flatter it; "
            "compare libraries in folds by subject."
        )


def enrol(run: AuditRun, own: Roster, asked: Roster, query_names: Mapping[str, str]) -> None:
    """Note the rival's cases, and the terms in which the two are compared. Lock the libraries first."""
    assert run.rival
    if not (roster := Roster.of(run.rival)):
        raise InputError(f"{run.rival.name!r} is empty, so it cannot be compared; import cases first.")
    run.rival_revision, run.rival_roster = run.rival.revision, roster.to_bytes()
    from_queries = _described(run.query_library) if run.query_library else {}
    ours = {query_names.get(name, name): told for name, told in from_queries.items()} | _described(
        run.library
    )
    theirs = _described(run.rival)
    run.common_ground = _common_ground(
        {name: ours.get(name, ("", "")) for name in sorted({*own.labels, *asked.labels})},
        {name: theirs[name] for name in sorted(set(roster.labels))},
    )
    run.common_ground["rival_groups"] = dict(run.rival.classes.values_list("name", "group"))
    if set(run.common_ground["unmatched"]) >= set(asked.labels):
        raise InputError(
            f"No class that is asked matches one of {run.rival.name!r}; "
            "a curator can give the classes of both the same names or meanings."
        )


def ask(
    run: AuditRun, plan: protocols.Plan, cases: Cases, asked: Sequence[Cases], progress: Progress
) -> tuple[Outcomes, list[str]]:
    """The rival's answers and the warnings. Synthetic queries count only where there are no others."""
    plan = replace(plan, methods=plan.methods[:1], groups=run.common_ground["rival_groups"])
    synthetic = Case.objects.filter(library=run.query_library or run.library, origin=Case.Origin.SYNTHETIC)
    synthetic_ids = list(synthetic.values_list("pk", flat=True))
    evaluation = protocols.ask_another(plan, cases, asked, progress)
    answers = evaluation.outcomes[plan.methods[0]]
    real = answers.take(~np.isin(answers.case_ids, synthetic_ids))
    if 0 < len(real) < len(answers):
        left_out = len(answers) - len(real)
        return real, [*evaluation.warnings, f"The comparison leaves out the {left_out:,} synthetic queries."]
    return answers, evaluation.warnings


def figures(run: AuditRun, ours: Outcomes, theirs: Outcomes) -> dict[str, Any]:
    """How often each is right first on the queries that both can be judged on, and the paired difference."""
    ground = run.common_ground
    unmatched = np.isin(theirs.true_labels, ground["unmatched"])
    theirs = theirs.take(~unmatched)
    ours = ours.take(np.isin(ours.case_ids, theirs.case_ids))
    found = {"queries": len(ours), "unmatched": int(unmatched.sum()), "by_group": ground["by_group"]}
    if not ours:
        return found
    truth = _terms(ours.true_labels, ground["ours"])
    own_hits = _terms(ours.first_labels, ground["ours"]) == truth
    rival_hits = _terms(theirs.first_labels, ground["theirs"]) == truth
    subjects = ours.subjects.tolist()
    return found | {
        "subjects": len(set(subjects) - {""}),
        "top1": float(own_hits.mean()),
        "rival_top1": float(rival_hits.mean()),
        "difference": paired_difference(rival_hits, own_hits, subjects, run.seed),
        "classes": [
            {
                "label": term,
                "support": int((truth == term).sum()),
                "top1": float(own_hits[truth == term].mean()),
                "rival_top1": float(rival_hits[truth == term].mean()),
            }
            for term in np.unique(truth).tolist()
        ],
    }


def answer(run: AuditRun, found: Mapping[str, Any]) -> dict[str, Any]:
    """The `figures` with their `verdict` (better, worse or unknown) and its `sentence`."""
    assert run.rival
    ours, theirs = run.library.name, run.rival.name
    about = {**found, "library": theirs, "revision": run.rival_revision}
    if not found["queries"]:
        return about | {"verdict": "unknown", "sentence": "We cannot tell: no query is left to compare on."}
    gain, enough = found["difference"], found["subjects"] >= FEWEST_SUBJECTS
    verdict = (
        "unknown"
        if not enough or gain["low"] <= 0 <= gain["high"]
        else "better"
        if gain["low"] > 0
        else "worse"
    )
    opening = f"{ours} is {verdict} than {theirs}"
    if verdict == "unknown":
        opening = f"We cannot tell yet whether {ours} is better than {theirs}"
        opening += "" if enough else f", which takes {FEWEST_SUBJECTS} named subjects or more"
    noun = kinds.get(run.library.kind).noun
    asked = words.counted(found["queries"], noun, plural(noun))
    asked += f" of {words.counted(found['subjects'], 'held-out subject')}" if found["subjects"] else ""
    interval = (
        "no interval"
        if gain["low"] is None
        else f"95% interval {points(gain['low'])} to {points(gain['high'])}"
    )
    sentence = (
        f"{opening}: on {asked} it names the right {'AAMI group' if found['by_group'] else 'class'} first for "
        f"{found['top1']:.1%} against {found['rival_top1']:.1%}, a difference of {points(gain['value'])} points "
        f"({interval})."
    )
    return about | {"verdict": verdict, "sentence": sentence}


def points(difference: float | None) -> str:
    """A difference of two shares, in percentage points and with its sign."""
    return "–" if difference is None else f"{100 * difference:+z.1f}".replace("-", "−")


def _described(library: Library) -> dict[str, tuple[str, str]]:
    """Each class's meaning and standard group, either of which may be empty."""
    classes, meanings = class_names.described(library)
    votes, grouped = Votes(classes=classes, meanings=meanings), kinds.get(library.kind).groups
    return {name: (meanings.get(name, ""), votes.group_of(name) if grouped else "") for name in classes}


def _common_ground(
    ours: Mapping[str, tuple[str, str]], theirs: Mapping[str, tuple[str, str]]
) -> dict[str, Any]:
    """The term that each class of either side is compared as: its meaning, its namesake's, or its group.

    Groups are used where the libraries divide the beats differently. A class that the rival lacks counts against
    it, unless the lack may be one of names only: then it is `unmatched`, and its queries are left out.
    """

    def by(facet: int) -> list[dict[str, str]]:
        return [
            {
                name: told[facet] or told[0] or other.get(name, told)[facet] or name
                for name, told in side.items()
            }
            for side, other in ((ours, theirs), (theirs, ours))
        ]

    own, rival = by(0)
    if by_group := set(own.values()) != set(rival.values()) and all(
        any(group for _, group in side.values()) for side in (ours, theirs)
    ):
        own, rival = by(1)
    obscure = any(not any(theirs[name]) and term not in own.values() for name, term in rival.items())
    unmatched = [
        name for name, term in own.items() if term not in rival.values() and (obscure or not any(ours[name]))
    ]
    return {"by_group": by_group, "ours": own, "theirs": rival, "unmatched": unmatched}


def _terms(labels: np.ndarray, terms: Mapping[str, str]) -> np.ndarray:
    return np.array([terms.get(label, label) for label in labels.tolist()])
