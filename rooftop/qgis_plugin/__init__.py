"""Rooftop's Processing provider for QGIS 3.22 to 4, installed as the plugin `rooftop_solar`.

It imports only qgis and the standard library, keeps to the syntax of Python 3.7, and runs the engine as another
process in an environment of its own. Nothing that the engine needs can therefore break QGIS.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin()
