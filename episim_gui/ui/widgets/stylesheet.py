"""The look of ordinary widgets. A widget picks a look with `setProperty("role", …)`."""

import re
from collections.abc import Iterator

from PySide6.QtCore import QCoreApplication, QEvent
from PySide6.QtWidgets import QWidget
from shiboken6 import isValid

from episim_gui.resources import resource
from episim_gui.ui.widgets.theme import DARK, LIGHT, Theme, mixed, theme

_SELECTOR = re.compile(r"(^ *|, )(?=Q[A-Z])", re.MULTILINE)  # Where each one begins, in `_rules`.


def restyling(window: QWidget) -> Iterator[None]:
    """Gives the window the present theme, one widget at a time.

    A new sheet would restyle them all in one call. So one sheet has both themes, and the window's name picks one.
    """
    window.setObjectName(_name(theme()))
    if not window.styleSheet():
        window.setStyleSheet("".join(_SELECTOR.sub(rf"\1#{_name(t)} ", _rules(t)) for t in (LIGHT, DARK)))
        return
    for widget in [window, *window.findChildren(QWidget)]:
        if isValid(widget):
            widget.style().polish(widget)
            QCoreApplication.sendEvent(widget, QEvent(QEvent.Type.StyleChange))
            yield


def _name(t: Theme) -> str:
    return "dark" if t.dark else "light"


def _rules(t: Theme) -> str:
    hover, chosen = mixed(t.text, t.surface, 0.07), mixed(t.accent, t.surface, 0.14)
    edge = mixed(t.muted, t.surface, 0.5)
    arrow, tick = (resource("icons", f"{name}.svg").as_posix() for name in ("unfolded", "tick"))
    return f"""
    QMenuBar {{ background: {t.background}; color: {t.text}; padding: 1px 4px; }}
    QMenuBar::item {{ padding: 4px 9px; border-radius: 4px; background: transparent; }}
    QMenuBar::item:selected {{ background: {t.border}; }}
    QMenu {{ color: {t.text}; background: {t.surface}; border: 1px solid {edge}; padding: 3px; }}
    QMenu::item:selected {{ background: {chosen}; }}
    QMenu::item:disabled {{ color: {mixed(t.muted, t.surface, 0.6)}; }}
    QStatusBar::item {{ border: none; }}
    QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
    QSplitter::handle {{ background: transparent; }}
    QToolTip {{ color: {t.text}; background: {t.surface}; border: 1px solid {t.border}; padding: 4px; }}

    QFrame[role="card"] {{ background: {t.surface}; border: 1px solid {t.border}; border-radius: 8px; }}
    QFrame[role="strip"] {{
        background: {chosen}; border: 1px solid {mixed(t.accent, t.surface, 0.35)}; border-radius: 8px;
        margin: 2px 10px 4px;
    }}
    QFrame[role="veil"] {{ background: #a8{t.background[1:]}; }}  /* Two thirds opaque. */
    QFrame[role="rule"] {{ background: {mixed(t.border, t.surface, 0.7)}; }}
    QLabel[role="muted"] {{ color: {t.muted}; }}
    QLabel[role="error"] {{ color: {t.bad}; }}
    QLabel[role="muted"]:disabled {{ color: {mixed(t.muted, t.background, 0.6)}; }}
    QLabel[role="warning"], QLabel[role="problem"] {{ color: {t.text}; border-radius: 5px; padding: 6px 8px; }}
    QLabel[role="warning"] {{ background: {mixed(t.warning, t.surface, 0.16)}; border: 1px solid {t.warning}; }}
    QLabel[role="problem"] {{ background: {mixed(t.bad, t.surface, 0.14)}; border: 1px solid {t.bad}; }}

    QLineEdit, QComboBox, QPushButton {{
        color: {t.text}; background: {t.surface}; border: 1px solid {t.border}; border-radius: 5px;
    }}
    QLineEdit {{ padding: 2px 3px; selection-background-color: {t.accent}; selection-color: {t.surface}; }}
    QComboBox {{ padding: 4px 4px 4px 8px; combobox-popup: 0; }}
    QComboBox[role="title"] {{ font-weight: bold; padding: 6px 4px 6px 8px; }}
    QComboBox::drop-down {{ border: none; width: 20px; }}
    QComboBox::down-arrow {{ image: url("{arrow}"); width: 14px; height: 14px; }}
    QComboBox QAbstractItemView {{ background: {t.surface}; border: 1px solid {t.border}; outline: none; }}
    QComboBox QAbstractItemView::item {{ padding: 4px 6px; }}
    QComboBox QAbstractItemView::item:selected {{ background: {chosen}; color: {t.text}; }}
    QPushButton {{ padding: 5px 12px; outline: none; }}
    QPushButton::menu-indicator {{ width: 0; image: none; }}
    QPushButton:hover {{ background: {hover}; }}
    QPushButton:default, QPushButton[role="primary"] {{
        color: {t.surface}; background: {t.accent}; border-color: {t.accent};
    }}
    QPushButton[role="primary"] {{ font-weight: bold; }}  /* Not :default, for which Qt would leave no room. */
    QLineEdit:focus, QComboBox:focus, QPushButton:focus {{ border-color: {t.accent}; }}
    QPushButton:default:focus, QPushButton[role="primary"]:focus {{ border-color: {t.text}; }}
    QLineEdit[invalid="true"] {{ border-color: {t.bad}; background: {mixed(t.bad, t.surface, 0.1)}; }}
    QLineEdit:disabled, QComboBox:disabled, QPushButton:disabled {{ color: {t.muted}; background: {t.background}; }}

    QToolButton {{ color: {t.text}; border: 1px solid transparent; border-radius: 5px; padding: 3px 4px; }}
    QToolButton:hover {{ background: {hover}; }}
    QToolButton:checked {{ background: {chosen}; color: {t.accent}; }}
    QToolButton:disabled {{ color: {mixed(t.muted, t.surface, 0.55)}; }}
    QToolButton[menu="true"] {{ padding-right: 13px; }}
    QToolButton::menu-indicator {{
        image: url("{arrow}"); width: 12px; height: 12px; subcontrol-position: right center; right: 3px;
    }}
    QToolButton[role="tab"] {{ padding: 5px 0; }}
    QToolButton[role="tab"][menu="true"] {{ padding-right: 11px; }}
    QToolButton[role="tab"]:checked {{ color: {t.accent}; }}
    QToolButton[role="heading"] {{ color: {t.muted}; background: transparent; font-weight: bold; padding: 3px 0; }}
    QToolButton[role="heading"]:hover {{ color: {t.text}; }}
    QToolButton[role="link"] {{ color: {t.accent}; text-decoration: underline; }}
    QToolButton[role="bare"] {{ padding: 1px; }}
    QToolButton[role="outlined"] {{ border-color: {t.border}; }}
    QToolButton[role="chip"] {{
        color: {t.muted}; border-color: {t.border}; border-radius: 10px; padding: 2px 0 2px 4px;
    }}
    QToolButton[role="chip"]:checked {{ color: {t.text}; background: {t.background}; }}
    QToolButton:focus {{ border-color: {t.accent}; }}

    QCheckBox::indicator, QListWidget::indicator {{
        width: 12px; height: 12px; background: {t.surface}; border: 1px solid {t.muted}; border-radius: 3px;
    }}
    QCheckBox::indicator:checked, QListWidget::indicator:checked {{
        image: url("{tick}"); background: {LIGHT.accent}; border-color: {LIGHT.accent};
    }}
    QCheckBox::indicator:disabled {{ border-color: {t.border}; }}

    QListWidget[role="contents"] {{ background: transparent; border: none; outline: none; }}
    QListWidget[role="contents"]::item {{ padding: 4px 6px; border: 1px solid transparent; border-radius: 5px; }}
    QListWidget[role="contents"]::item:hover {{ background: {mixed(t.text, t.background, 0.06)}; }}
    QListWidget[role="contents"]::item:selected {{ background: {chosen}; color: {t.text}; }}
    QListWidget[role="contents"]::item:focus {{ border-color: {t.accent}; }}

    QScrollBar {{ background: transparent; border: none; }}
    QScrollBar:vertical {{ width: 10px; }}
    QScrollBar:horizontal {{ height: 10px; }}
    QScrollBar::handle {{ background: {mixed(t.muted, t.background, 0.4)}; border-radius: 3px; margin: 2px; }}
    QScrollBar::handle:vertical {{ min-height: 28px; }}
    QScrollBar::handle:horizontal {{ min-width: 28px; }}
    QScrollBar::handle:hover {{ background: {t.muted}; }}
    QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
    QScrollBar::add-page, QScrollBar::sub-page {{ background: transparent; }}
    QProgressBar {{ background: {t.border}; border: none; border-radius: 3px; max-height: 6px; }}
    QProgressBar::chunk {{ background: {t.accent}; border-radius: 3px; }}
    """
