"""An Optuna sampler, and our analysis for any Optuna study."""

from mmoim.common.errors import import_extra

import_extra("optuna", "optuna")

from mmoim.integrations.optuna.results import study_result  # noqa: E402
from mmoim.integrations.optuna.sampler import MMOIMSampler  # noqa: E402

__all__ = ["MMOIMSampler", "study_result"]
