"""Notes, warnings and errors that say what they are, so that no program has to read their English."""

from collections.abc import Iterable
from enum import Enum, auto
from typing import Self


class Remedy(Enum):
    """What a user can change in answer to a message. The dashboard has a button for each."""

    WHOLE_PERIOD = auto()
    OWN_STEP = auto()
    ALL_CHANNELS = auto()
    CHOOSE_DATA = auto()  # other channels, another period or another step
    NO_LOGARITHM = auto()  # for the message's channels
    NO_CYCLES = auto()
    IGNORE_OUTLIERS = auto()
    GUESS_SLOW_CHANNELS = auto()
    LOWER_N_AND_P = auto()
    LOWER_Q = auto()
    LOWER_R = auto()
    HIGHER_R = auto()
    HIGHER_P = auto()
    NO_BLOCKS = auto()
    LINKED_NOISE = auto()
    STANDARD_SCALE = auto()
    MORE_DRAWS = auto()
    NO_FULL_ARMA = auto()
    ONE_STEP_AHEAD = auto()
    VALIDATE_ON_FINAL_SHARE = auto()
    MORE_FALSE_ALARMS = auto()
    CLOSE_SAVED_MODEL = auto()


class Message(str):
    """A sentence for the user, which names its remedy in words too. To callers it is an ordinary string.

    A remark that calls for nothing can stay a plain ``str``. An ``RdfaError`` takes a message as its argument.

    Attributes:
        code: a few words that name its kind, and stay when it is reworded.
        remedies: the likeliest first.
        channels: those that it is about, all of them, though its text may list only a few.
    """

    code: str
    remedies: tuple[Remedy, ...]
    channels: tuple[str, ...]

    def __new__(cls, text: str, code: str = "", *remedies: Remedy, channels: Iterable[str] = ()) -> Self:
        message = super().__new__(cls, text)
        message.code, message.remedies, message.channels = code, remedies, tuple(map(str, channels))
        return message

    @classmethod
    def of(cls, said: str | Exception) -> "Message":
        """That of an error; or a text as a message, with no code if it had none."""
        text = said.args[0] if isinstance(said, Exception) and len(said.args) == 1 else said
        return text if isinstance(text, Message) else cls(str(said))

    def after(self, context: str, *remedies: Remedy) -> "Message":
        """The same message behind a few more words, which may bring remedies of their own."""
        return Message(f"{context} {self}", self.code, *self.remedies, *remedies, channels=self.channels)
