"""Open a project in real QGIS, render it to a picture, and print what QGIS made of it. Run with QGIS's own Python."""

import json
import sys
from pathlib import Path

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsDateTimeRange,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsLayoutExporter,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsVectorLayer,
    QgsVectorLayerTemporalContext,
)
from qgis.PyQt.QtCore import QSize

application = QgsApplication([], False)
application.initQgis()
path, project = Path(sys.argv[1]), QgsProject.instance()
assert project.read(str(path))
layers = [node.layer() for node in project.layerTreeRoot().findLayers()]
span = project.timeSettings().temporalRange()


def describe(layer):
    facts = {
        "valid": layer.isValid(),
        "features": layer.featureCount(),
        "crs": layer.crs().authid(),
        "legend": [item.label() for item in layer.renderer().legendSymbolItems()],
        "labelled": layer.labelsEnabled(),
        "steps": [],
    }
    start = span.begin()
    while layer.temporalProperties().isActive() and start.isValid() and start < span.end():
        context = QgsVectorLayerTemporalContext()
        context.setLayer(layer)
        condition = layer.temporalProperties().createFilterString(context, QgsDateTimeRange(start, start.addSecs(300)))
        facts["steps"].append([start.toString("HH:mm"), len(list(layer.getFeatures(condition)))])
        start = start.addSecs(300)
    return facts


settings = QgsMapSettings()
settings.setLayers(layers)
settings.setDestinationCrs(project.crs())
settings.setOutputSize(QSize(1300, 850))
settings.setExtent(project.viewSettings().defaultViewExtent())
context = QgsExpressionContext()
context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
settings.setExpressionContext(context)
job = QgsMapRendererSequentialJob(settings)
job.start()
job.waitForFinished()
job.renderedImage().save(sys.argv[2])
(layout,) = project.layoutManager().printLayouts()
QgsLayoutExporter(layout).renderPageToImage(0, QSize(), 90).save(sys.argv[2].replace(".png", "-layout.png"))
names = [layer.source().rpartition("=")[2] for layer in layers]
alone = [QgsVectorLayer(f"{path.with_suffix('.gpkg')}|layername={name}", name, "ogr") for name in names]
guessed = {
    name: [int(temporal.mode()), temporal.startField(), temporal.endField()]
    for name, temporal in zip(names, (layer.temporalProperties() for layer in alone), strict=True)
}
for layer in alone:  # As QGIS's own window does with a layer that is added to it.
    layer.loadDefaultStyle()
report = {
    "guessed": guessed,
    "project": dict(zip(names, map(describe, layers), strict=True)),
    "package": dict(zip(names, map(describe, alone), strict=True)),
    "labels": [label.labelText for label in job.takeLabelingResults().allLabels()],
    "layout": sorted(type(item).__name__ for item in layout.items() if hasattr(item, "uuid")),
    "texts": [item.currentText() for item in layout.items() if hasattr(item, "currentText")],
    "version": Qgis.QGIS_VERSION,
    "errors": [error.message for error in job.errors()],
}
print(json.dumps(report), flush=True)
