"""A comparison of two scans, from their folders to its own."""

from typing import Any

import geopandas as gpd

from rooftop.district import comparison
from rooftop.io import results, styles
from rooftop.io.folder import claimed, record_head, write_record
from rooftop.io.paths import PathLike, is_path
from rooftop.notices import Notices

FILES = ["comparison.csv", "comparison.gpkg"]


def run_comparison(before: Any, after: Any, out: PathLike | None) -> tuple[gpd.GeoDataFrame, dict[str, Any]]:
    notices = Notices()
    table = comparison.compare_scans(comparison.open_scan(before), comparison.open_scan(after), notices)
    record = record_head("comparison") | {
        "inputs": {
            key: str(scan) if is_path(scan) else "in memory" for key, scan in (("before", before), ("after", after))
        },
        "summary": comparison.summarise(table),
        "warnings": notices.warnings,
        "files": FILES,
    }
    with claimed(out) as folder:
        if folder:
            folder.check("comparison", FILES, [])
            with folder.replacing() as draft:
                results.write_csv(table.drop(columns="geometry"), draft / "comparison.csv")
                results.write_layer(table, draft / "comparison.gpkg", "comparison")
                style = styles.classed_style(
                    "100 * irradiation_change_share", [-15, -5, -1, 1], "%", styles.LOSS_AND_GAIN
                )
                styles.store_styles(draft / "comparison.gpkg", {"comparison": style})
                write_record(record, draft)
    return table, record
