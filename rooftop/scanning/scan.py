"""A scan, from its sources to its folder."""

from functools import partial

from rooftop.io.folder import claimed
from rooftop.io.paths import PathLike
from rooftop.io.sources import Sources
from rooftop.notices import Notices
from rooftop.options import ScanOptions
from rooftop.scanning.context import Site, build_site
from rooftop.scanning.inputs import District, read_district
from rooftop.scanning.outputs import assemble
from rooftop.scanning.result import ScanResult
from rooftop.scanning.runner import Runner, Scanned
from rooftop.scanning.tile import scan_tile
from rooftop.scanning.writing import deliver, result_files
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


def scan_district(district: District, runner: Runner, stages: Stages) -> Scanned[Site]:
    prepare = partial(build_site, district, runner.options, runner.notices)
    return runner.run(district, scan_tile, prepare, stages, len(district.weather.table))
