"""`egg-stream` with no command."""

from egg_stream.core.errors import InputError


def open_start_screen(*, network: bool) -> None:
    from egg_stream.ui.launch import show_start_screen, window_problem

    if problem := window_problem():
        raise InputError(
            f"{problem}\nIn a terminal, try `egg-stream demo`, `egg-stream monitor --headless` "
            "or `egg-stream --help`."
        )
    show_start_screen(network=network)
