from .state import draw_state as draw_state
