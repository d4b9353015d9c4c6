"""Colours, in light and dark. Widgets that paint themselves read `theme()` again on a PaletteChange event."""

import functools
import os
from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication

from episim_gui.model.model import Model

MODES = ("system", "light", "dark")


@dataclass(frozen=True)
class Theme:
    dark: bool
    background: str  # Behind the side panels.
    surface: str  # Cards, fields and plots.
    text: str
    muted: str
    border: str
    accent: str
    good: str
    bad: str
    warning: str


LIGHT = Theme(False, "#f3f5f8", "#ffffff", "#1b2330", "#5d6879", "#d9dee6", "#2563d6", "#13795b", "#c2352b", "#9a6200")
DARK = Theme(True, "#161a21", "#1f242d", "#e6eaf0", "#9ba6b6", "#353d4a", "#6ea4ff", "#4cc9a0", "#ff8078", "#f0b84e")

# (light, dark) pairs. The first six follow Okabe and Ito's palette, the rest Paul Tol's.
_RESERVED = {
    "S": ("#0072b2", "#56b4e9"),
    "E": ("#c98a00", "#f0d442"),
    "I": ("#d54e00", "#ff8347"),
    "R": ("#009e73", "#2fcf9f"),
}
_SPARE = (
    ("#b8579a", "#e593c6"),
    ("#3a9fd6", "#a9dcf7"),
    ("#332288", "#a79bff"),
    ("#85852a", "#c4c46a"),
    ("#882255", "#ff9fb0"),
    ("#5f6b7a", "#b5bdc9"),
)

_chosen = "system"
_applied: Theme | None = None


def mode() -> str:
    """The View menu's choice; where that is "system", `EPISIM_THEME` if it is set."""
    wanted = os.environ.get("EPISIM_THEME", "").lower() if _chosen == "system" else _chosen
    return wanted if wanted in MODES else "system"


def theme() -> Theme:
    return _applied or _wanted()


def _wanted() -> Theme:
    if (chosen := mode()) != "system":
        return DARK if chosen == "dark" else LIGHT
    running = QGuiApplication.instance() is not None
    return DARK if running and QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark else LIGHT


def apply_theme(app: QApplication, choice: str | None = None) -> None:
    """Sets the palette, after taking `choice`, one of MODES, if there is one."""
    global _chosen, _applied
    if choice in MODES:
        _chosen = choice
    _applied = _wanted()
    app.setPalette(_palette(_applied))


def compartment_colour(model: Model, name: str, dark: bool) -> str:
    """A name that is no compartment, such as a counted flow, takes the colours that are left."""
    return _colours(model).get(name, _SPARE[0])[dark]


@functools.lru_cache(maxsize=256)
def mixed(colour: str, behind: str, share: float) -> str:
    """The opaque colour that `share` of `colour` makes over `behind`."""
    front, back = QColor(colour), QColor(behind)
    pairs = ((front.red(), back.red()), (front.green(), back.green()), (front.blue(), back.blue()))
    return QColor(*(round(share * a + (1 - share) * b) for a, b in pairs)).name()


@functools.lru_cache(maxsize=64)
def _colours(model: Model) -> dict[str, tuple[str, str]]:
    colours = {name: _RESERVED[name] for name in model.compartments if name in _RESERVED}
    for name in model.compartments:  # The first of S1, S2… or Sh, Sv… stands in for S.
        if name not in colours and name[0] in _RESERVED and _RESERVED[name[0]] not in colours.values():
            colours[name] = _RESERVED[name[0]]
    free = [*_SPARE, *(pair for pair in _RESERVED.values() if pair not in colours.values())]
    noisy = (p.name for p in model.parameters.values() if p.noise is not None)
    drawn = (*model.compartments, *model.variables, *(flow.name for flow in model.flows), *noisy)
    others = [name for name in drawn if name not in colours]
    return colours | {name: free[index % len(free)] for index, name in enumerate(others)}


def _palette(colours: Theme) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(colours.surface), QColor(colours.background))
    inks = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)
    for colour, roles in (
        (colours.background, (role.Window, role.AlternateBase)),
        (colours.surface, (role.Base, role.Button, role.ToolTipBase, role.HighlightedText, role.Light)),
        (colours.text, inks),
        (colours.muted, (role.PlaceholderText,)),
        (colours.border, (role.Mid, role.Midlight, role.Dark)),
        (colours.accent, (role.Highlight, role.Link, role.LinkVisited, role.Accent)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in inks:
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(mixed(colours.muted, colours.background, 0.6)))
    return palette


def tinted(colour: str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result
