"""A CSV stays a plain table, so its scenario is offered as a second file beside it."""

import os

from episim_gui.files.scenarios.scenario_file import SUFFIX
from episim_gui.ui.features.saving.saver import Saver
from episim_gui.ui.shell.banner import Banner, BannerAnswer
from episim_gui.ui.shell.context import Context
from episim_gui.ui.shell.export.exporter import Export


class ScenarioOffer:
    def __init__(self, context: Context, saver: Saver) -> None:
        self._context, self._saver = context, saver
        self._banner: Banner | None = None

    def offer(self, export: Export) -> None:
        self._dismiss()
        tip = "Write a file of the same name that holds the model and every setting behind this table"
        answers = [
            BannerAnswer("&Save the scenario beside it", tip, lambda: self._save(export)),
            BannerAnswer("&No thanks", "Keep just the table", self._dismiss),
        ]
        text = f"Saved {export.path.name}. To repeat this run later, you will need its scenario."
        self._banner = Banner(self._context.layout, text, answers)

    def _save(self, export: Export) -> None:
        usual_path = export.path.with_suffix(SUFFIX)
        path = self._saver.ask_path(export.scenario, usual_path) if os.path.lexists(usual_path) else usual_path
        if path and self._saver.write(export.scenario, path):
            self._dismiss()

    def _dismiss(self) -> None:
        if self._banner:
            self._banner.dismiss()
        self._banner = None
