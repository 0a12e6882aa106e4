"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .data.delineatebasins import DelineateBasins
from .data.downloaddata import DownloadData
from .data.importflows import ImportFlows
from .data.sampledata import SampleData
from .downscaling.arealinterpolation import ArealInterpolation
from .downscaling.dasymetricmodel import DasymetricModelAlgorithm
from .downscaling.dune import Dune
from .downscaling.evaluatedownscaling import EvaluateDownscaling
from .floods.floodfrequency import FloodFrequencyAlgorithm
from .floods.ungaugedfloods import UngaugedFloodsAlgorithm
from .framework.about import icon, icon_path, version
from .interpolation.compareinterpolators import CompareInterpolators
from .interpolation.fitvariogram import FitVariogram
from .interpolation.hasm import HasmAlgorithm
from .interpolation.idw import IdwAlgorithm
from .interpolation.kriging import KrigingAlgorithm
from .interpolation.spline import SplineAlgorithm
from .records.fillflows import FillFlows
from .records.flowstatistics import FlowStatisticsAlgorithm
from .rivers.riverflows import RiverFlows
from .rivers.siteflows import SiteFlows
from .rivers.ungaugedflows import UngaugedFlowsAlgorithm
from .runoff.budyko import BudykoAlgorithm
from .runoff.coupledrunoff import CoupledRunoffAlgorithm
from .runoff.topkriging import TopKrigingAlgorithm
from .study.sitestudy import SiteStudy
from .supply.abstraction import AbstractionAlgorithm
from .supply.fitstreamflow import FitStreamflow
from .supply.shortagerisk import ShortageRisk
from .supply.simulatestreamflow import SimulateStreamflow
from .supply.storageyield import StorageYield
from .wateryield.runoffdepth import RunoffDepth
from .wateryield.runofftrend import RunoffTrend
from .wateryield.wateryield import WaterYieldAlgorithm
from .wateryield.yieldstability import YieldStability

ALGORITHMS = (
    BudykoAlgorithm,
    TopKrigingAlgorithm,
    CoupledRunoffAlgorithm,
    FitVariogram,
    KrigingAlgorithm,
    HasmAlgorithm,
    IdwAlgorithm,
    SplineAlgorithm,
    CompareInterpolators,
    RunoffDepth,
    WaterYieldAlgorithm,
    YieldStability,
    RunoffTrend,
    ArealInterpolation,
    DasymetricModelAlgorithm,
    EvaluateDownscaling,
    Dune,
    FitStreamflow,
    SimulateStreamflow,
    ShortageRisk,
    StorageYield,
    AbstractionAlgorithm,
    FlowStatisticsAlgorithm,
    FillFlows,
    UngaugedFlowsAlgorithm,
    RiverFlows,
    SiteFlows,
    SiteStudy,
    FloodFrequencyAlgorithm,
    UngaugedFloodsAlgorithm,
    DownloadData,
    ImportFlows,
    DelineateBasins,
    SampleData,
)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "basinwise"

    def name(self) -> str:
        return "Basinwise"

    def versionInfo(self) -> str:
        return version()

    def icon(self) -> QIcon:
        return icon("basinwise")

    def svgIconPath(self) -> str:
        return icon_path("basinwise")

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """What QGIS 4 asks for in place of the extensions alone."""
        return [("GTiff", ending) for ending in self.supportedOutputRasterLayerExtensions()]

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
