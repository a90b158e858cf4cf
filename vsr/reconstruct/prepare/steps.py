"""The steps that prepare the input, in the order in which they run."""

from vsr.reconstruct.prepare.assess import AssessDamage
from vsr.reconstruct.prepare.colour import MendColour
from vsr.reconstruct.prepare.identify import IdentifyCamera
from vsr.reconstruct.prepare.prefilter import Prefilter
from vsr.reconstruct.prepare.step import PreparingStep
from vsr.reconstruct.prepare.undo import UndoCamera

STEPS: tuple[PreparingStep, ...] = (AssessDamage(), IdentifyCamera(), Prefilter(), UndoCamera(), MendColour())
