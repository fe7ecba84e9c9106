from .retrieval import Covariance, Parameter, PerChannel, Retrieval, log_density, retrieve

__all__ = ["Covariance", "Parameter", "PerChannel", "Retrieval", "log_density", "retrieve"]
