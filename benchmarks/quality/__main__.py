"""Measure every preset beside its peers on real recordings."""

from benchmarks.quality import atrial, mit_bih, picture, st_level, twelve_leads
from benchmarks.report import DOCS, run_tables

#: Each table's function of the split, and its decimal places.
TABLES = {
    "gains": (mit_bih.mean_gains, 1),
    "worst": (mit_bih.worst_records, 1),
    "classes": (mit_bih.beat_classes, 1),
    "qrs": (mit_bih.qrs_errors, 1),
    "st": (st_level.st_errors, 1),
    "p-waves": (atrial.p_waves, 2),
    "leads": (twelve_leads.lead_gains, 1),
    "tolerance": (mit_bih.tolerances, 1),
    "elsewhere": (mit_bih.elsewhere, 1),
}


if __name__ == "__main__":
    written = run_tables("evidence/quality.md", TABLES, __doc__)
    if "gains" in written:
        picture.draw(written["gains"], DOCS / "images" / "quality.png")
