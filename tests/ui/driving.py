"""Ways to work the window as a person does, and to see what it drew."""

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel

LAPTOP = (1366, 700)  # what a title bar and a task bar leave of 1366×768
DESKTOP = (1920, 1010)
PATIENCE_MS = 120_000


def wait(qtbot, condition):
    qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)
    return condition()


def click(widget, at=None):
    assert widget.isVisible()
    assert widget.isEnabled()
    place = widget.rect().center() if at is None else QPointF(at).toPoint()
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=place)


def press(qtbot, window, key, modifier=Qt.KeyboardModifier.NoModifier):
    window.activateWindow()
    wait(qtbot, window.isActiveWindow)
    QTest.keyClick(window, key, modifier)


def dialog(qtbot):
    return wait(qtbot, QApplication.activeModalWidget)


def answer(qtbot, text):
    click(next(button for button in dialog(qtbot).buttons() if button.text() == text))


def place_of(plot, time_s, height=None):
    """Where a time lies in a plot's viewport."""
    height = np.mean(plot.view.viewRange()[1]) if height is None else height
    return plot.mapFromScene(plot.view.mapViewToScene(QPointF(time_s, height)))


def pixels(widget):
    """(row, column, RGB), at one pixel a point."""
    image = widget.grab().toImage().scaled(widget.size()).convertToFormat(QImage.Format_RGBX8888)
    flat = np.array(image.constBits(), np.uint8)
    return flat.reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def where_drawn(widget, shade, tolerance=12):
    return (np.abs(pixels(widget) - QColor(shade).getRgb()[:3]) <= tolerance).all(axis=2)


def visible_text(widget):
    return "\n".join(label.text() for label in widget.findChildren(QLabel) if label.isVisible())


def choose_stream(qtbot, start_screen, name):
    table = start_screen.streams.table
    item, *_ = wait(qtbot, lambda: table.findItems(name, Qt.MatchFlag.MatchExactly))
    table.scrollToItem(item)
    click(table.viewport(), table.visualItemRect(item).center())
