"""A control shows the value that the results use, wherever the visitor comes from."""

import re
from collections import deque
from itertools import permutations

from playwright.sync_api import expect

from tests.helpers.common import sample

HORIZON, CHANNEL, CHANNELS, INTERVAL, ROWS, VARIMAX = (
    "Horizon (steps)", "Channel", "Channels", "Interval", "Rows", "Varimax rotation"
)  # fmt: skip
# The default of each shared control, then a value to give it on each page that shows it.
VALUES = {
    HORIZON: ["1", "12", "3"],
    CHANNEL: ["Channel 1", "Channel 3", "Channel 2", "Channel 4"],
    CHANNELS: ["1 to 20 of 41", "21 to 40 of 41", "41 to 41 of 41"],
    INTERVAL: ["90%", "80%", "95%"],
    ROWS: ["Validation data", "All the data"],
    VARIMAX: [True, False],
}
PLACES = {
    ("Fit", "By channel"): {HORIZON, CHANNELS},
    ("Fit", "What is left"): {HORIZON, CHANNEL},
    ("Predictions", "One channel"): {HORIZON, CHANNEL, INTERVAL, ROWS},
    ("Predictions", "All channels"): {HORIZON, CHANNELS, INTERVAL, ROWS},
    ("Predictions", "Forecast"): {CHANNELS, INTERVAL},
    ("Structure", "Cards"): {VARIMAX},
    ("Structure", "Loadings"): {VARIMAX},
    ("Structure", "Factor series"): {INTERVAL, ROWS, VARIMAX},
    ("Structure", "Impulse responses"): {CHANNEL, VARIMAX},
    ("Structure", "Common and own"): {CHANNEL, ROWS, VARIMAX},
}


def shortest_way(here, open_views, wanted):
    """The fewest clicks that end with one of the ``wanted`` steps. A page reopens on its last view."""
    queue = deque([(here, open_views, [])])
    while True:
        here, open_views, way = queue.popleft()
        for there in PLACES:
            if there != here and (there[0] == here[0] or there[1] == open_views[there[0]]):
                if (here, there) in wanted:
                    return [*way, there]
                queue.append((there, open_views | dict([there]), [*way, there]))


class Tour:
    """Walks between views, changes each control once on each page, and checks all of them at every stop."""

    def __init__(self, visitor):
        self.visitor, self.here, self.changed = visitor, (None, None), set()
        self.steps_left = {(start, end) for start, end in permutations(PLACES, 2) if PLACES[start] & PLACES[end]}
        self.expected = {label: values[0] for label, values in VALUES.items()}
        self.unused = {label: values[1:] for label, values in VALUES.items()}
        self.open_views = dict(reversed(list(PLACES)))  # a page opens on its first view

    def walk(self):
        self._arrive("Fit", "By channel")
        while self.steps_left:
            for page, view in shortest_way(self.here, self.open_views, self.steps_left):
                if page == self.here[0]:
                    self.visitor.press(view)
                else:
                    self.visitor.go(page)
                self._arrive(page, view)

    def _arrive(self, page, view):
        step = self.here, (page, view)
        self.steps_left.discard(step)
        self.here, self.open_views[page] = (page, view), view
        shown = {label: value for label in VALUES if (value := self.visitor.shown(label)) is not None}
        assert shown == {label: self.expected[label] for label in PLACES[self.here]}, step
        if view == "One channel":
            words = f"^{shown[CHANNEL]} has .*, {shown[HORIZON]} steps? ahead, and the {shown[INTERVAL]} interval"
            assert re.search(words, self.visitor.headline.inner_text()), step
        for label in shown:
            if (page, label) not in self.changed and self.unused[label]:
                self.changed.add((page, label))
                self._change(label, self.unused[label].pop(0))

    def _change(self, label, value):
        self.expected[label] = value
        if label == VARIMAX:
            self.visitor.click(label)
        elif label == HORIZON:
            self.visitor.type(label, value)
        else:
            self.visitor.choose(label, value)


def test_shared_controls_keep_their_value_between_every_pair_of_views(visit, address):
    wide = "data=sample&sample.m=41&sample.r=2&sample.n=0&sample.p=0&sample.samples=300&sample.seed=1&n=0&p=0&r=2"
    tour = Tour(visit(address, f"fit?{wide}"))
    tour.walk()
    assert not any(tour.unused.values())


def test_a_control_that_was_never_touched_keeps_its_default(visit, address):
    visitor = visit(address, "structure").press("Factor series").go("Predictions")
    assert visitor.shown(INTERVAL) == "90%"
    expect(visitor.press("All channels").headline).to_contain_text("the 90% interval")


def test_a_control_is_as_it_was_left_on_return(visit, address, tmp_path):
    sample().to_csv(tmp_path / "data.csv", index=False)
    visitor = visit(address, "data").upload(tmp_path / "data.csv").go("Data")
    for page, view, label, value in [
        ("Data", "How it was read", "Header row", "1"),
        ("Data", "Channels and period", "From", "10"),
        ("Fit", "By channel", HORIZON, "12"),
        ("Predictions", "Forecast", "Steps ahead", "7"),
    ]:
        (visitor if page == "Data" else visitor.go(page)).press(view).type(label, value)
        for other in ("Factors", "Fit" if page == "Predictions" else "Predictions"):
            assert visitor.go(other).go(page).shown(label) == value, (label, other)
