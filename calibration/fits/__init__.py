"""Fits of Ramsey, Rabi and chevron measurements, from files or from arrays."""

from geodcg_lab.calibration.fits.chevron import ChevronFit, fit_chevron, fit_conditional_chevron
from geodcg_lab.calibration.fits.conditional import ConditionalFit, fit_conditional_ramsey
from geodcg_lab.calibration.fits.files import fit_file
from geodcg_lab.calibration.fits.rabi import AmplitudeRabiFit, RabiFit, fit_rabi, fit_rabi_amplitude
from geodcg_lab.calibration.fits.ramsey import RamseyFit, fit_ramsey
from geodcg_lab.calibration.fits.results import Fit

__all__ = [
    "AmplitudeRabiFit",
    "ChevronFit",
    "ConditionalFit",
    "Fit",
    "RabiFit",
    "RamseyFit",
    "fit_chevron",
    "fit_conditional_chevron",
    "fit_conditional_ramsey",
    "fit_file",
    "fit_rabi",
    "fit_rabi_amplitude",
    "fit_ramsey",
]
