"""Measure speed, start-up time and scale. Run nothing else meanwhile."""

import argparse

from benchmarks.report import markdown_table, update_page
from benchmarks.speed import files, processes, throughput

TABLES = {
    "presets": throughput.presets,
    "transforms": throughput.transforms,
    "stages": throughput.stages,
    "search": throughput.search,
    "beat": throughput.one_beat,
    "start-up": processes.start_up,
    "long": processes.long_records,
    "folder": files.folder,
    "csv": files.csv,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--write", action="store_true", help="update docs/evidence/performance.md")
    arguments = parser.parse_args()
    for name in arguments.only:
        table = markdown_table(
            TABLES[name](), digits=2 if name in ("presets", "transforms", "stages") else 1
        )
        print(f"\n{table}", flush=True)
        if arguments.write:
            update_page("evidence/performance.md", name, table)
