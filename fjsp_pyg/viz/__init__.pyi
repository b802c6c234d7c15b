from .attribution import Explainable as Explainable
from .explorer.episode import explore as explore
from .state import draw_state as draw_state
