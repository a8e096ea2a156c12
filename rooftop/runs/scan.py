"""A scan, from its sources to its folder."""

from rooftop.district.inputs import read_district
from rooftop.district.outcome import assemble
from rooftop.district.running import Runner
from rooftop.district.solar import scan_district
from rooftop.io.folder import claimed
from rooftop.io.paths import PathLike
from rooftop.io.scenery import Sources
from rooftop.notices import Notices
from rooftop.options import ScanOptions
from rooftop.result import ScanResult
from rooftop.runs.delivery import deliver, result_files
from rooftop.stages import Progress, Stages


def run_scan(sources: Sources, options: ScanOptions, out: PathLike | None, progress: Progress | None) -> ScanResult:
    notices, stages, files = Notices(), Stages(progress), result_files(sources, options)
    with claimed(out) as folder:
        if folder:
            folder.check("scan", files, sources.paths())
        with stages.run("read"):
            district = read_district(sources, options, notices)
        scanned = scan_district(district, Runner(options, folder, notices), stages)
        with stages.run("tables"):
            outcome = assemble(district, scanned, options, notices)
        return deliver(outcome, files, options, folder, stages, scanned.workers)
