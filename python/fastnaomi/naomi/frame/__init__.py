"""The model frame: everything that the model needs, worked out from the inputs."""

from fastnaomi.naomi.frame.build import read_frame
from fastnaomi.naomi.frame.frame import Frame, observation_cells
from fastnaomi.naomi.inputs.options import Options

__all__ = ["Frame", "Options", "observation_cells", "read_frame"]
