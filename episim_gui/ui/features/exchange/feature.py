"""Opening SBML, XPPAUT and equations, giving such a model noise, and the File menu's exports of a model."""

from episim_gui.ui.features.exchange.exporter import ModelExporter
from episim_gui.ui.features.exchange.importer import Importer
from episim_gui.ui.features.exchange.noise_offer import NoiseOffer
from episim_gui.ui.shell.context import Context


def install(context: Context) -> None:
    Importer(context, NoiseOffer(context).offer)
    ModelExporter(context)
