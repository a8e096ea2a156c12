"""What an algorithm gives back: outputs for the model designer, and layers to load with their styles."""

from __future__ import annotations

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from qgis import core
from qgis.PyQt.QtGui import QColor

RAMPS = {
    "sun": ("#3b286b", "#822c81", "#c84668", "#f3823e", "#fcc437", "#fdf182"),
    "shade": ("#fdf3c4", "#7d9cc4", "#2b2f4a"),
    "compass": ("#2f5aa8", "#7fc97f", "#fcc437", "#c84668", "#2f5aa8"),
}
_STYLISTS: list[Any] = []  # QGIS does not keep them alive


class Place(NamedTuple):
    """Where a layer goes among those of its run."""

    run: str
    height: int


class Result:
    """A file in the algorithm's folder, or with an empty `file` the algorithm's own file."""

    output_class = "File"

    def __init__(self, name: str, label: str, file: str, layer: str = "", **look: Any) -> None:
        self.name, self.label, self.file, self.layer, self.look = name, label, file, layer, look

    def definition(self) -> Any:
        return getattr(core, f"QgsProcessingOutput{self.output_class}")(self.name, self.label)

    def source(self, target: Path) -> str | None:
        """None if this run did not make it."""
        return str(target / self.file) if (target / self.file).is_file() else None

    def present(self, source: str, context: Any, feedback: Any, place: Place | None) -> None:
        pass


Table = Result


class Page(Result):
    output_class = "Html"

    def present(self, source: str, context: Any, feedback: Any, place: Place | None) -> None:
        link, words = Path(source).absolute().as_uri(), "also in Processing's Results Viewer"
        if hasattr(feedback, "pushFormattedMessage"):  # from QGIS 3.36
            feedback.pushFormattedMessage(f'<a href="{link}">Open the report</a> ({words})', f"Report: {link}")
        else:
            feedback.pushInfo(f"Report ({words}): {link}")


class Layer(Result):
    def present(self, source: str, context: Any, feedback: Any, place: Place | None) -> None:
        if place and context.project() is not None:
            kind = getattr(core.QgsProcessingUtils.LayerHint, type(self).__name__)
            details = core.QgsProcessingContext.LayerDetails(self.label, context.project(), self.name, kind)
            details.forceName, details.layerSortKey = True, place.height  # QGIS sorts by it from 3.32
            _STYLISTS.append(Stylist(self, place))
            details.setPostProcessor(_STYLISTS[-1])
            context.addLayerToLoadOnCompletion(self.loadable(source, context), details)

    def loadable(self, source: str, context: Any) -> str:
        return source

    def style(self, layer: Any) -> None:
        raise NotImplementedError


class Vector(Layer):
    output_class = "VectorLayer"

    def source(self, target: Path) -> str | None:
        path = super().source(target)
        if path is None:
            return None
        with closing(sqlite3.connect(path)) as database:
            names = [name for (name,) in database.execute("SELECT table_name FROM gpkg_geometry_columns")]
        return f"{path}|layername={self.layer}" if self.layer in names else None

    def style(self, layer: Any) -> None:
        layer.loadDefaultStyle()  # the engine stores it in the GeoPackage


class Raster(Layer):
    output_class = "RasterLayer"

    def source(self, target: Path) -> str | None:
        path = super().source(target)
        return f'NETCDF:"{path}":{self.look["variable"]}' if path and "variable" in self.look else path

    def loadable(self, source: str, context: Any) -> str:
        """QGIS 3.22 loads only files and layers that it knows, so a variable of a file is opened here."""
        if Path(source).is_file():
            return source
        return str(context.temporaryLayerStore().addMapLayer(core.QgsRasterLayer(source, self.label, "gdal")).id())

    def style(self, layer: Any) -> None:
        band = {"last": layer.bandCount(), "middle": (layer.bandCount() + 1) // 2}.get(self.look.get("band", ""), 1)
        found, colours = layer.dataProvider().bandStatistics(band), RAMPS[self.look.get("ramp", "sun")]
        low, high = found.minimumValue, max(found.maximumValue, found.minimumValue + 1e-6)
        stops = [low + (high - low) * i / (len(colours) - 1) for i in range(len(colours))]
        ramp, shader = core.QgsColorRampShader(low, high), core.QgsRasterShader()
        item = core.QgsColorRampShader.ColorRampItem
        ramp.setColorRampItemList([item(stop, QColor(colour), f"{stop:.4g}") for stop, colour in zip(stops, colours)])
        shader.setRasterShaderFunction(ramp)
        renderer = core.QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader)
        renderer.setClassificationMin(low)
        renderer.setClassificationMax(high)
        layer.setRenderer(renderer)


class Stylist(core.QgsProcessingLayerPostProcessorInterface):
    """QGIS calls it in the main thread, once the layer is in the project."""

    def __init__(self, result: Layer, place: Place) -> None:
        super().__init__()
        self._result, self._place = result, place

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        layer.reload()  # QGIS reuses the layer of an earlier run into the same folder
        self._result.style(layer)
        layer.triggerRepaint()
        node = context.project().layerTreeRoot().findLayer(layer.id())
        if node is None:
            return
        is_shown = self._result.look.get("is_shown", True)
        node.setItemVisibilityChecked(is_shown)
        node.setExpanded(False)  # the panel follows only a change
        node.setExpanded(is_shown)
        node.setCustomProperty("rooftop/run", self._place.run)
        node.setCustomProperty("rooftop/height", self._place.height)
        self._sink(node)

    def _sink(self, node: Any) -> None:
        """QGIS loads layers in the order of their names, which would put the panels under their roofs."""
        group = node.parent()
        above = [
            i
            for i, other in enumerate(group.children())
            if other.customProperty("rooftop/run") == self._place.run
            and int(other.customProperty("rooftop/height")) > self._place.height
        ]
        if above and above[-1] > group.children().index(node):
            group.insertChildNode(above[-1] + 1, node.clone())
            group.removeChildNode(node)
