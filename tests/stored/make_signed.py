"""Store backup-2-signed.zip: two signed reports and a stranded decision, all synthetic.

It was run once in a checkout of release 0.2.0, with an empty PULSECASE_HOME.
"""

from tests.stored.make_installation import HERE, thin_starters
from tests.stored.visit import start_django


def main():
    start_django()
    from cbr import jobs
    from cbr.services.admin import accounts, installation
    from cbr.services.admin.backup import back_up
    from cbr.services.analysis import analyses, summaries
    from cbr.services.base.access import SYSTEM, Role
    from cbr.services.review import decisions, signing
    from tests.world import PASSWORD, make_analysis, make_library, summarised

    installation.prepare()
    thin_starters()
    user = accounts.create(SYSTEM, "clinician", PASSWORD, [Role.CLINICIAN])
    analysis = make_analysis(user, make_library(per_class=4), subject="subject-7")
    summarised(user, analysis)
    signing.sign(user, analysis, "Signed before deciding", seen=signing.basis(user, analysis))
    decisions.decide(user, summaries.parts(analysis)["rhythm"], [2, 3], "af", reason="shape", note="Stranded")
    decisions.decide(user, analysis, [1], "no-rise", reason="shape", note="On the first breath")
    for onset_s in (30.0, 90.0):
        analysis = analyses.correct(user, analysis, {"removed_onsets_s": [onset_s]})
        jobs.finish([analysis.job])
    summarised(user, analysis)
    signing.sign(user, analysis, "Signed after two corrections", seen=signing.basis(user, analysis))
    decisions.decide(user, analyses.get(user, 1), [2], note="On a superseded version")
    back_up(SYSTEM, HERE / "backup-2-signed.zip")


if __name__ == "__main__":
    main()
