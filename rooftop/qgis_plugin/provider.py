"""The provider, and the plugin that registers it."""

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithm import FIND_ENGINE, ICON, Command, FindEngine
from .catalogue import ENTRIES


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "rooftop"

    def name(self) -> str:
        return "Rooftop"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def loadAlgorithms(self) -> None:
        for entry in ENTRIES:
            self.addAlgorithm(Command(entry))
        self.addAlgorithm(FindEngine(FIND_ENGINE))


class Plugin:
    def initProcessing(self) -> None:
        self._provider = Provider()
        QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        QgsApplication.processingRegistry().removeProvider("rooftop")
