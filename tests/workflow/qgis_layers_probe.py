"""Add layers to real QGIS with no project, draw them, and print what it made of each. Run with QGIS's own Python."""

import json
import sys
from pathlib import Path

from qgis.core import QgsApplication, QgsMapRendererSequentialJob, QgsMapSettings, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QSize

application = QgsApplication([], False)
application.initQgis()
picture, *paths = sys.argv[1:]
layers = QgsProject.instance().addMapLayers([QgsVectorLayer(path, Path(path).stem, "ogr") for path in paths])
settings = QgsMapSettings()
settings.setLayers(layers)
settings.setOutputSize(QSize(900, 900))
settings.setExtent(layers[-1].extent())
job = QgsMapRendererSequentialJob(settings)
job.start()
job.waitForFinished()
job.renderedImage().save(picture)
legends = {layer.name(): [item.label() for item in layer.renderer().legendSymbolItems()] for layer in layers}
labels = [label.labelText for label in job.takeLabelingResults().allLabels()]
print(
    json.dumps({"legends": legends, "labels": labels, "errors": [error.message for error in job.errors()]}), flush=True
)
