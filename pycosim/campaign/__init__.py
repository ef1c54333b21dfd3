"""Sweeps and Monte Carlo. docs/campaigns.md is the manual.

files -> campaign (distributions, settings) -> trial -> a pool of workers -> writer -> result
"""

from pycosim.campaign.diagnosis import Confusion
from pycosim.campaign.result import CampaignResult
from pycosim.campaign.running import run_campaign
from pycosim.campaign.statistics import Figure

__all__ = ["CampaignResult", "Confusion", "Figure", "run_campaign"]
