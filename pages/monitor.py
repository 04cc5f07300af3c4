"""monitor"""

from pages.common import shell


def render() -> None:
    raise NotImplementedError


if __name__ == "__main__":
    shell.run()
