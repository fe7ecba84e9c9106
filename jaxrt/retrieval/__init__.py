"""From measurements back to the state that gave them, with its uncertainty."""

from ._channels import PerChannel
from ._density import log_density
from ._measurements import Covariance
from ._parameters import Parameter
from ._retrieve import Retrieval, retrieve

__all__ = ["Covariance", "Parameter", "PerChannel", "Retrieval", "log_density", "retrieve"]
